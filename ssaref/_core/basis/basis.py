"""The result of `fit` and of `Decomposition.basis`, and what it does with new data."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ssaref._core.advice import check_runaway
from ssaref._core.basis.causal import causal_filter
from ssaref._core.basis.chunks import is_one_row, read_rows
from ssaref._core.basis.frame import Directions, Frame
from ssaref._core.basis.lazy import filter_lazily, is_lazy, last_rows, time_first
from ssaref._core.basis.passes import absorb, check_forgetting
from ssaref._core.basis.stream import Factor, Stream
from ssaref._core.basis.tracking import tracked_filter
from ssaref._core.expansion import Expansion
from ssaref._core.storage.bases import save_basis
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Numbers, significant
from ssaref._data.kinds import Kind, check_times, is_a, missing_error, read_data
from ssaref._data.pickles import VERSION, upgraded
from ssaref._data.validation import (
    Group,
    check_choice,
    check_flag,
    check_group,
    check_integer,
    check_union,
    skips,
    to_precision,
)
from ssaref._factors.forecast import METHODS, ends_of
from ssaref._factors.terms import Terms
from ssaref._runtime.files import Destination
from ssaref._runtime.memory import require_memory
from ssaref._settings.sources import pinned
from ssaref._settings.values import Settings
from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import Array

_POINT_BYTES = 64  # The data, their transform and the result, with working copies.


class Basis:
    """The patterns of a window, to apply to new data. Made by `fit` and `Decomposition.basis`.

    It holds the window, σ and U, and nothing that grows with the data. A basis of a series or of
    channels serves any series, and any number of channels. It never changes: `update` returns a
    new one.
    """

    def __init__(
        self,
        frame: Frame,
        settings: Settings,
        *,
        directions: Directions | None = None,
        stream: Stream | None = None,
    ) -> None:
        self._frame, self._settings = frame, settings
        self._found, self._stream = directions, stream

    @property
    def _directions(self) -> Directions:
        """A stream finds them when they are first needed, and most of its steps never do."""
        if self._found is None:
            assert self._stream is not None
            self._found = Directions.of(self._stream.matrix(), self.rank, self._settings)
        return self._found

    def __getstate__(self) -> dict[str, Any]:
        stream = self._stream and self._stream._asdict() | {"factor": self._stream.factor.R}
        found = {"sigma": self._directions.sigma, "U": self._directions.U, "stream": stream}
        return {"version": VERSION, "_settings": self._settings, **vars(self._frame), **found}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded(state)
        self._settings, stream = state.pop("_settings"), state.pop("stream")
        self._found = Directions(state.pop("sigma"), state.pop("U"), self._settings)
        self._stream = stream and Stream(**stream | {"factor": Factor(stream["factor"])})
        self._frame = Frame(**state)

    def __repr__(self) -> str:
        leading = ", ".join(f"{value:.4g}" for value in self.sigma[:3])
        seen = "" if self._stream is None else f" of {self._stream.length} points"
        return (
            f"<Basis{seen}: window={' x '.join(map(str, self._frame.window))}, rank={self.rank}, "
            f"sigma=[{leading}{', ...' if self.rank > 3 else ''}]>"
        )

    @property
    def window(self) -> Any:
        """L for a series or for channels; a length for each axis; or a shaped window's mask."""
        window, cells = self._frame.window, self._frame.cells
        return (window if window[1:] else window[0]) if cells is None else cells.copy()

    @property
    def rank(self) -> int:
        """k, the number of components."""
        return self._frame.rank

    @property
    def sigma(self) -> Array:
        """The norm of each term in the data that were fitted: a read-only array of shape (k,)."""
        return self._directions.sigma.view()

    @property
    def U(self) -> Numbers:
        """The left vectors: a read-only array of shape (L, k)."""
        return self._directions.U.view()

    @property
    def groups(self) -> dict[Any, list[int]]:
        """The groups that `with_groups` or `Decomposition.separate` named, if any."""
        return {name: list(group) for name, group in self._frame.groups.items()}

    def with_groups(self, groups: Mapping[Any, Group]) -> "Basis":
        """Return this basis with named groups, which are saved with it.

        Parameters
        ----------
        groups : mapping
            From names to components, as `auto_groups` gives.
        """
        if not isinstance(groups, Mapping):
            raise InputError(f'groups={groups!r:.60} has no names: give {{"trend": [0], ...}}')
        named = {name: check_group(group, self.rank) for name, group in groups.items()}
        frame = replace(self._frame, groups=named)
        return Basis(frame, self._settings, directions=self._found, stream=self._stream)

    def auto_groups(self, data: Any, *, dim: Hashable = None) -> dict[str, list[int]]:
        """Group the components as `Decomposition.auto_groups` does, by what they are in some data.

        Parameters
        ----------
        data
            The data that were fitted, or a stretch of them that is many windows long.
        dim : hashable, optional
            The time dimension of a DataArray.
        """
        values, _, embedding = self._read(data, dim)
        embedding.require_time("automatic groups", ends=True)
        if np.iscomplexobj(values) or np.iscomplexobj(self.U):
            raise UnsupportedError("automatic groups are defined for real data: choose by sigma")
        members = self._spanning(list(range(self.rank)))
        if not members:
            return {}
        whole = self._directions.expand(values - self._frame.mean, embedding, members)
        terms = Terms.of(whole.terms.U, whole.terms.V * whole.terms.sigma, whole.terms.kind)
        groups = replace(whole, terms=terms).auto_groups()[0]
        return {name: [members[i] for i in group] for name, group in groups.items()}

    def reconstruct(
        self,
        new: Any,
        group: Group | Mapping[Any, Group],
        causal: bool = False,
        *,
        gaps: str = "error",
        dim: Hashable = None,
    ) -> Any:
        """Return the part of new data that lies in the span of a group, in their shape and kind.

        Parameters
        ----------
        new
            One window of data or more, in any kind that `decompose` takes. A Dask array gives a
            Dask array, and nothing is computed until that is.
        group : int or iterable of int, or a mapping of groups
            The components. A mapping gives a result for each name, as in `Decomposition`.
        causal : bool
            Whether each point is to come from the one window that ends at it, and so from the past
            alone. The first L - 1 points are then NaN. Otherwise it is the mean of all the windows
            that hold it, which look up to L - 1 points ahead.
        gaps : {"error", "skip"}
            "skip" leaves out each window that meets NaN. A point that has none left is NaN.
        dim : hashable, optional
            The time dimension of a DataArray.
        """
        causal, skipping = check_flag("causal", causal), skips(gaps)
        if type(new) is not np.ndarray and is_lazy(new):
            return self._lazily(new, group, causal, gaps, dim)
        values, kind, embedding = self._read(new, dim, skipping, causal)
        if skipping and (missing := np.isnan(values)).any():
            # Unlike in `Embedding.skipping`, it is no error if no window is left.
            embedding = replace(embedding, places=embedding.missing(missing) == 0)
        total = partial(self._sum, values, embedding, causal)
        if isinstance(group, Mapping):
            groups = {name: check_group(members, self.rank) for name, members in group.items()}
            return kind.named({name: total(g) for name, g in groups.items()})
        return kind.like(total(check_group(group, self.rank)))

    def forecast(
        self,
        new: Any,
        group: Group | Mapping[Any, Group],
        steps: int,
        method: str = "recurrent",
        *,
        dim: Hashable = None,
    ) -> Any:
        """Continue a group past the end of new data, and return the new points only.

        Parameters
        ----------
        new
            One window of a series or of channels, or more. Only the last two windows count.
        group : int or iterable of int, or a mapping of groups
            A mapping stands for every component that is in any of its groups.
        steps : int
        method : {"recurrent", "vector"}
            As in `Decomposition.forecast`, whose errors and warning this has too.
        dim : hashable, optional
            The time dimension of a DataArray.
        """
        members, steps = check_union(group, self.rank), check_integer("steps", steps, 1)
        method, last = check_choice("method", method, METHODS), -2 * self._frame.window[0]
        values, kind, _ = self._read(last_rows(new, -last, dim), dim, True)
        embedding = self._frame.embedding(values[last:].shape)
        embedding.require_time("forecasts", ends=True)
        if (missing := np.isnan(values))[last:].any():
            missing[:last] = False
            raise missing_error("NaN", missing, kind, False)
        mean, spanning = self._frame.mean, self._spanning(members)
        whole = self._directions.expand(values[last:] - mean, embedding, list(range(self.rank)))
        points = whole.forecast(spanning, steps, method) + self._frame.mean_of(members)
        check_runaway(replace(whole, values=values), spanning, points)
        return kind.continued(points, ends_of(~missing))

    def update(
        self, points: Any, *, forgetting: float | None = None, dim: Hashable = None
    ) -> "Basis":
        """Return the basis of all the points so far. The cost does not grow with the past.

        Components stay in the order of their σ, so a number may come to mean another pattern.

        Parameters
        ----------
        points
            What follows the last point that was fitted: one number, one row of channels, or any
            source that `fit` takes.
        forgetting : float, optional
            As in `fit`, for these points alone. The default is that of the fit.
        dim : hashable, optional
            The time dimension of a DataArray.

        Raises
        ------
        UnsupportedError
            If the basis came from a `Decomposition`, which keeps too little to go on from.
        """
        frame, stream = self._frame, self._stream
        if stream is None:
            raise UnsupportedError(
                "a decomposition's basis holds its leading components alone, and an update needs "
                "them all: make the basis with ssaref.fit(data, window, rank)"
            )
        forgetting = frame.forgetting if forgetting is None else check_forgetting(forgetting)
        if is_one_row(points, stream.channels):
            stream = stream.taking(read_rows(points, stream.channels, dim)[0], forgetting)
        else:
            with pinned(self._settings):
                stream = absorb(stream, points, frame.window[0], frame.rank, forgetting, dim)
        return Basis(frame, self._settings, stream=stream)

    def save(self, path: Destination) -> None:
        """Write the basis to a file that `load` opens. One from `fit` can then still be updated.

        The file is an .npz with no pickle in it, and is written whole or not at all.

        Parameters
        ----------
        path : str or path
            The file's name, to which nothing is added. An existing file is replaced.

        Raises
        ------
        InputError
            If the file cannot be written, or a group's name is of a type that it cannot hold.
        """
        save_basis(path, self.__getstate__())

    def _spanning(self, members: list[int]) -> list[int]:
        kept = significant(self.sigma)
        return [i for i in members if kept[i]]

    def _read(
        self, data: Any, dim: Hashable, gaps: bool = False, causal: bool = False
    ) -> tuple[Numbers, Kind, Embedding]:
        """New data in the working precision, with their labels and their windows."""
        frame, size = self._frame, math.prod(getattr(data, "shape", ()))
        if _POINT_BYTES * size > self._settings.memory_limit:
            with pinned(self._settings):
                way = "give a Dask array, such as dask.array.from_array(data), or a stretch"
                require_memory(_POINT_BYTES * size, f"applying a basis to {size} points", way)
        values, kind = read_data(
            data, gaps=gaps, general=True, dim=dim, window=frame.window, copy=False
        )
        embedding = frame.embedding(values.shape)
        if kind.index is not None and embedding.has_time:
            check_times(kind)
        if not (causal and self._settings.dtype == "float64"):  # A short sum needs no headroom.
            values = to_precision(values, embedding.size, self._settings.dtype)
        is_complex = self._stream is None and np.iscomplexobj(self._directions.U)
        return values + 0j if is_complex else values, kind, embedding

    def _sum(
        self, values: Numbers, embedding: Embedding, causal: bool, members: list[int]
    ) -> Numbers:
        frame = self._frame
        centred = values - frame.mean if frame.mean else values
        if causal:
            embedding.require_time("causal values", ends=True)
            known = centred if embedding.places is None else np.nan_to_num(centred)
            total = causal_filter(self._last_row(members), known).astype(values.dtype, copy=False)
            if embedding.places is not None:
                total[frame.window[0] - 1 :][~embedding.places] = np.nan
        elif not embedding.size[1]:
            total = np.full_like(values, np.nan)
        else:
            total = self._directions.sum(centred, embedding, members)
        return total + frame.mean_of(members) if frame.mean else total

    def _last_row(self, members: list[int]) -> Numbers:
        stream = self._stream
        row = tracked_filter(stream, members) if members and stream and len(stream.rows) else None
        return self._directions.last_row(members) if row is None else row

    def _lazily(self, new: Any, group: Any, causal: bool, gaps: str, dim: Hashable) -> Any:
        if isinstance(group, Mapping):
            each = {name: self._lazily(new, g, causal, gaps, dim) for name, g in group.items()}
            if not is_a(new, "xarray", "DataArray"):
                return each
            return new.coords.to_dataset().assign(each)
        array, labelled = time_first(new, dim)
        self._frame.embedding(array.shape[:2]).require_time("lazy reconstructions", ends=True)
        light = Basis(self._frame, self._settings, directions=self._directions)
        members = check_group(group, self.rank)
        function = partial(light.reconstruct, group=members, causal=causal, gaps=gaps)
        dtype = np.result_type(self.U, 1j if array.dtype.kind == "c" else 1)
        return labelled(filter_lazily(array, function, self._frame.window[0], dtype))


def basis_of(whole: Expansion) -> Basis:
    """That of a decomposition."""
    terms, embedding = whole.terms, whole.embedding
    if terms.row_terms:
        raise UnsupportedError(
            "a basis is not defined with terms from the rows, which are polynomials over these "
            "very data: take them from the columns, as in project=(0, 2)"
        )
    embedding = embedding.flat() if embedding.has_time else embedding
    window = embedding.window, len(terms.sigma), embedding.circular, embedding.cells
    frame = Frame(*window, terms.mean, terms.mean_term, terms.groups)
    directions = Directions(terms.sigma.copy(), terms.U.copy(), whole.settings)
    return Basis(frame, whole.settings, directions=directions)
