"""The result of `decompose`, and what follows from it."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssaref._data.geometry import binary_scale, matrix_shape, significant, weights
from ssaref._data.kinds import Kind
from ssaref._data.pickles import VERSION, upgraded
from ssaref._data.validation import Group, check_choice, check_group, check_integer
from ssaref._factors.forecast import METHODS, recurrent_forecast, vector_forecast
from ssaref._factors.frequency import dominant_frequencies
from ssaref._factors.grouping import Evidence, find_groups
from ssaref._factors.recurrence import Esprit, Recurrence, recurrence_weights, signal_roots
from ssaref._runtime.memory import require_memory
from ssaref._settings.parts import Parts
from ssaref._settings.registry import restored, stored
from ssaref._settings.sources import pinned
from ssaref.errors import ConfigurationError, InputError, UnsupportedError
from ssaref.protocols import Array, Hankelizer, Shape, Triples, capability


@dataclass(frozen=True)
class Info:
    """How a decomposition was computed.

    Attributes
    ----------
    backend, operator, solver, hankelizer : str
        The names of the parts used.
    method : str
        The algorithm that the solver chose.
    dtype : str
    products : int
        Vectors multiplied by X or Xᵀ. One multiplied by XXᵀ counts twice.
    restarts : int
    residuals : tuple of float, or None
        Each triple's residual over σ₁, if the solver reports it. Lanczos on X gives its estimate,
        which leaves rounding out. On XXᵀ it may be one measured figure, for all together.
    """

    backend: str
    operator: str
    solver: str
    hankelizer: str
    method: str
    dtype: str
    products: int
    restarts: int
    residuals: tuple[float, ...] | None


class Decomposition:
    """The k leading triples of a trajectory matrix, X ≈ U diag(sigma) Vᵀ. Made by `decompose`.

    It never changes: its arrays are read-only, and its methods return new ones. Components count
    from 0. In each column of U, the first entry to reach 90% of the largest magnitude is positive.
    """

    def __init__(
        self, values: Array, kind: Kind, window: Shape, triples: Triples, parts: Parts
    ) -> None:
        self._values, self._kind, self._window = values, kind, window
        self._hankelizer, self._settings = parts.hankelizer, parts.settings
        sigma, U, V = (
            np.asarray(factor, dtype=values.dtype)
            for factor in (triples.sigma, triples.U, triples.V)
        )
        L, K = matrix_shape(values.shape, window)
        if (U.shape, V.shape) != ((L, sigma.size), (K, sigma.size)):
            raise ConfigurationError(
                f"solver {parts.names['solver']!r} returned U {U.shape} and V {V.shape}, "
                f"where {(L, sigma.size)} and {(K, sigma.size)} are due"
            )
        self._sigma = sigma.copy()
        disposable = bool(capability(parts.solver, "disposable"))
        self._U, self._V = _kept(U, disposable), _kept(V, disposable)
        for i in np.flatnonzero(_is_reversed(self._U)):
            self._U[:, i] *= -1
            self._V[:, i] *= -1
        self._info = Info(
            **parts.names,
            method=triples.method or parts.names["solver"],
            dtype=values.dtype.name,
            products=triples.products,
            restarts=triples.restarts,
            residuals=None if triples.residuals is None else tuple(map(float, triples.residuals)),
        )
        self._freeze()

    def __getstate__(self) -> dict[str, Any]:
        hankelizer = stored("hankelizer", self._hankelizer, self._info.hankelizer)
        plain = {"version": VERSION, "_kind": vars(self._kind), "_hankelizer": hankelizer}
        return vars(self) | plain

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The hankelizer stays a name until it is used, so the factors open without its backend.
        state = upgraded(state, "_kind")
        vars(self).update(state, _kind=Kind(**state["_kind"]))
        self._freeze()

    def _freeze(self) -> None:
        for array in (self._values, self._sigma, self._U, self._V):
            array.flags.writeable = False

    def __repr__(self) -> str:
        shares = self._shares()
        leading = ", ".join(f"{value:.4g}" for value in self._sigma[:3])
        return (
            f"<Decomposition of {' x '.join(map(str, self._values.shape))} points: "
            f"window={self.window}, rank={self.rank}, "
            f"sigma=[{leading}{', ...' if self.rank > 3 else ''}], {shares.sum():.2%} of ‖X‖²>"
        )

    @property
    def data(self) -> Any:
        """A copy of the data, in the working precision and the kind they came in."""
        return self._kind.like(self._values.copy())

    @property
    def sigma(self) -> Any:
        """The singular values, descending: shape (k,)."""
        return self._kind.array(self._sigma.view())

    @property
    def U(self) -> Any:
        """The left singular vectors: shape (L, k). For 2D-SSA, a column reshapes to the window."""
        return self._kind.array(self._U.view())

    @property
    def V(self) -> Any:
        """The right singular vectors: shape (K, k), one row for each position of the window."""
        return self._kind.array(self._V.view())

    @property
    def window(self) -> int | tuple[int, int]:
        """L for a series or for channels; (rows, columns) for 2D-SSA."""
        L, *columns = self._window
        return L if columns in ([], [1]) else (L, columns[0])

    @property
    def rank(self) -> int:
        """k, the number of components computed."""
        return len(self._sigma)

    @property
    def info(self) -> Info:
        """The parts used, the products spent and the residuals."""
        return self._info

    @property
    def contributions(self) -> Any:
        """Each σ² as a share of the whole ‖X‖², not of the k found. Zeros for zero data."""
        return self._kind.array(self._shares())

    @property
    def periods(self) -> Any:
        """Each component's dominant period in steps: shape (k,).

        It is inf where the data hold fewer than 1.5 such cycles, or σ is zero to rounding.
        """
        self._require_time("periods")
        frequencies = self._frequencies()[0]
        periods = np.full(self.rank, np.inf)
        periods[np.flatnonzero(frequencies)] = 1 / frequencies[frequencies > 0]
        # Some devices hold no float64.
        return self._kind.array(periods.astype(self._info.dtype) if self._kind.device else periods)

    def components(self) -> Any:
        """Return each component on its own: an array of shape ``(k, *data.shape)``."""
        return self._kind.array(self._each())

    def reconstruct(self, group: Group | Mapping[Any, Group]) -> Any:
        """Return the sum of a group of components, in the shape and kind of the data.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping from names to groups gives a dict of sums, or a DataFrame if
            the data were pandas'.
        """
        if isinstance(group, Mapping):
            groups = {name: check_group(members, self.rank) for name, members in group.items()}
            return self._kind.named({name: self._sum(g) for name, g in groups.items()})
        return self._kind.like(self._sum(check_group(group, self.rank)))

    def residual(self, group: Group | Mapping[Any, Group] | None = None) -> Any:
        """Return the data less a group.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
            The default is all k components.
        """
        members = self._union(range(self.rank) if group is None else group)
        return self._kind.like(self._values - self._sum(members))

    def wcorr(self, groups: Sequence[Group] | Mapping[Hashable, Group] | None = None) -> Any:
        """Return the signed w-correlations between the components, or between `groups`.

        Near 0, two are well separated; near ±1, they belong together. One that is zero
        everywhere has correlation 0 with every other.

        Parameters
        ----------
        groups : list or mapping of groups, optional
            What to correlate, in this order. The default is each component on its own.
        """
        return self._kind.array(self._wcorr(groups))

    def auto_groups(self) -> dict[str, list[int]]:
        """Group the components by frequency and w-correlation, and leave the noise out.

        Returns
        -------
        dict
            "trend" if there is one, then each oscillation from the strongest down, named with its
            period in steps: "cycle_12", "cycle_365.3". Oscillations that this window does not
            separate share a group, as in "cycle_12_and_7". Noise alone gives an empty dict.
        """
        self._require_time("automatic groups")
        count = self._numerical_rank()
        residual = self._values - self._sum(list(range(count)))
        data = self._values, residual, self._window[0], self._sigma[:count]
        return find_groups(Evidence(*data, *self._frequencies(), self._wcorr, self.esprit))

    def forecast(
        self, group: Group | Mapping[Any, Group], steps: int, method: str = "recurrent"
    ) -> Any:
        """Continue a group past the end of the data, and return the new points only.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            A mapping, such as `auto_groups` gives, stands for every component in any of them.
        steps : int
        method : {"recurrent", "vector"}
            Continue the reconstruction by the group's recurrence; or continue the lagged vectors
            inside the group's span, and average them.

        Returns
        -------
        `steps` points, or rows of channels, in the kind of the data. A pandas index is continued.

        Raises
        ------
        InputError
            If the group has no recurrence, or the forecast overflows or is lost to rounding.
        """
        points = self._forecast(group, steps, method)
        if self._kind.index is None:
            return self._kind.array(points)
        from ssaref._data.time_axis import continue_index

        return self._kind.like(points, continue_index(self._kind.index, len(points)))

    def recurrence(self, group: Group | Mapping[Any, Group]) -> Recurrence:
        """Return the linear recurrence of order L - 1 that the recurrent forecast uses.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
        """
        U = self._U[:, self._span(group, "recurrences")]
        return Recurrence(recurrence_weights(U)[::-1].copy(), _settings=self._settings)

    def esprit(self, group: Group | Mapping[Any, Group]) -> Esprit:
        """Return the roots, periods and damping of a group, by least-squares ESPRIT.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
        """
        return Esprit(signal_roots(self._U[:, self._span(group, "ESPRIT's roots")]))

    def _forecast(self, group: Group | Mapping[Any, Group], steps: int, method: str) -> Array:
        members = self._span(group, "forecasts")
        steps, U = check_integer("steps", steps, 1), self._U[:, members]
        with pinned(self._settings):
            if check_choice("method", method, METHODS) == "recurrent":
                return recurrent_forecast(U, self._sum(members), steps)
            last = self._V[-1] if self._values.ndim == 1 else self._V[-self._values.shape[1] :]
            return vector_forecast(U, (last * self._sigma)[..., members], steps)

    def _union(self, group: Group | Mapping[Any, Group]) -> list[int]:
        if isinstance(group, Mapping):
            return sorted({i for g in group.values() for i in check_group(g, self.rank)})
        return check_group(group, self.rank)

    def _span(self, group: Group | Mapping[Any, Group], what: str) -> list[int]:
        """The members that span a group's matrix. The vectors of a zero σ are arbitrary."""
        self._require_time(what)
        count = self._numerical_rank()
        return [i for i in self._union(group) if i < count]

    def _numerical_rank(self) -> int:
        return int(significant(self._sigma).sum())

    def _frequencies(self) -> tuple[Array, Array]:
        count = self._numerical_rank()
        return dominant_frequencies(self._U[:, :count], self._V[:, :count], len(self._values))

    def _require_time(self, what: str) -> None:
        if isinstance(self.window, tuple):
            raise UnsupportedError(
                f"{what} need one time axis, and 2D-SSA with window={self.window} has none: "
                "for channels with time down axis 0, decompose with an integer window"
            )

    def _wcorr(self, groups: Sequence[Group] | Mapping[Hashable, Group] | None = None) -> Array:
        if groups is None:
            stack = self._each()
        else:
            if isinstance(groups, str) or not isinstance(groups, Iterable):
                raise InputError(
                    f"groups={groups!r:.60} is not a list of groups, such as [[0], [1, 2]]"
                )
            listed = groups.values() if isinstance(groups, Mapping) else groups
            checked = [check_group(group, self.rank) for group in listed]
            with pinned(self._settings):
                needed = 8 * len(checked) * (self._values.size + 2 * len(checked))
                require_memory(needed, f"correlating {len(checked)} groups", "give fewer")
            stack = np.empty((len(checked), *self._values.shape))
            for i, members in enumerate(checked):
                stack[i] = self._sum(members)
        rows = stack.reshape(len(stack), self._values.size).astype(np.float64, copy=False)
        roots = np.sqrt(weights(self._values.shape, self._window)).ravel()
        for row in rows:
            row /= binary_scale(row)
            row *= roots
            row /= np.linalg.norm(row) or 1
        correlations: Array = np.clip(rows @ rows.T, -1, 1).astype(self._values.dtype)
        np.fill_diagonal(correlations, 1)
        return correlations

    def _shares(self) -> Array:
        scale = binary_scale(self._values)
        squares = np.square(self._values / scale, dtype=np.float64)
        total = float(np.vdot(weights(self._values.shape, self._window), squares))
        shares: Array = np.square(self._sigma / scale) / (total or 1)
        return shares

    def _sum(self, members: list[int]) -> Array:
        """A checked group as a plain array."""
        if not members:
            return np.zeros_like(self._values)
        # A run of components is a view, which saves copying long vectors.
        is_run = members == list(range(members[0], members[0] + len(members)))
        pick = slice(members[0], members[-1] + 1) if is_run else members
        factors = self._sigma[pick], self._U[:, pick], self._V[:, pick]
        with pinned(self._settings):
            hankelizer: Hankelizer = restored("hankelizer", self._hankelizer)
            return hankelizer(*factors, self._values.shape, self._window)

    def _each(self) -> Array:
        """The components as a plain array."""
        shape = (self.rank, *self._values.shape)
        with pinned(self._settings):
            needed = math.prod(shape) * self._values.itemsize
            require_memory(needed, f"an array {shape} of components", "reconstruct groups instead")
            if each := capability(restored("hankelizer", self._hankelizer), "each"):
                stack: Array = each(self._sigma, self._U, self._V, shape[1:], self._window)
                return stack
        stack = np.empty(shape, self._values.dtype)
        for i in range(self.rank):
            stack[i] = self._sum([i])
        return stack


def _kept(factor: Array, disposable: bool) -> Array:
    """A copy, unless the solver has given the array away and it holds on to no larger one."""
    whole = getattr(factor.base, "nbytes", 0) <= 1.5 * factor.nbytes
    return np.array(factor, order="F", copy=None if disposable and whole else True)


def _is_reversed(U: Array) -> NDArray[np.bool_]:
    # The largest entry itself would not do: a sinusoid has several, of both signs, up to rounding.
    magnitudes = np.abs(U.T)
    first = np.argmax(magnitudes >= 0.9 * magnitudes.max(axis=1, keepdims=True), axis=1)
    flags: NDArray[np.bool_] = U[first, np.arange(U.shape[1])] < 0
    return flags
