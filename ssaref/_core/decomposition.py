"""The result of `decompose`, and what follows from it."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ssaref._core.basis.basis import Basis
from ssaref._core.factorization import Factorization, Info
from ssaref._core.forecast_checks import check_runaway, trying_next_window
from ssaref._core.separate import separate
from ssaref._core.storage.migrations import decomposition_state
from ssaref._core.storage.values import save
from ssaref._core.subspace import State
from ssaref._core.variants import KINDS
from ssaref._data.geometry import Mask
from ssaref._data.kinds import Kind
from ssaref._data.pickles import VERSION
from ssaref._data.validation import Group, check_choice, check_group, check_integer, check_union
from ssaref._factors.forecast import METHODS, ends_of
from ssaref._factors.recurrence import SOLVES, Esprit, Recurrence, recurrence_weights
from ssaref._model.outliers import describe
from ssaref._runtime.files import Destination
from ssaref._runtime.warning import warn
from ssaref._settings.parts import stored
from ssaref._text import quote
from ssaref.errors import InputError, UnsupportedError, mention
from ssaref.protocols import RIGHT, Array

BASES = ("reconstructed", "original")


class Decomposition:
    """The k leading terms of a trajectory matrix, X ≈ U diag(sigma) Vᴴ. Made by `decompose`.

    In basic SSA they are singular triples. In every kind, U and V have unit columns, and `sigma`
    holds the norm of each term. It never changes: its arrays are read-only, and its methods return
    new ones. Components count from 0. In each column of U, the first entry to reach 90% of the
    largest magnitude is real and positive.
    """

    def __init__(self, whole: Factorization, labels: Kind) -> None:
        self._whole, self._labels = whole, labels
        for array in (whole.values, whole.sigma, whole.U, whole.V):
            array.flags.writeable = False

    def _state(self) -> State:
        return self._whole.state() | {"labels": self._labels.state()}

    def __getstate__(self) -> State:
        hankelizer, settings = self._whole.hankelizer, self._whole.settings
        if not isinstance(hankelizer, str):  # A name needs no import of the backend in `info`.
            hankelizer = stored("hankelizer", hankelizer, self.info.hankelizer)
        return self._state() | {"version": VERSION, "hankelizer": hankelizer, "settings": settings}

    def __setstate__(self, state: State) -> None:
        state = decomposition_state(state)
        whole = Factorization(**Factorization.fields_from(state))
        Decomposition.__init__(self, whole, Kind(**state["labels"]))

    def __repr__(self) -> str:
        whole, embedding, window = self._whole, self._whole.embedding, self.window
        if embedding.window_mask is not None:
            window = f"{embedding.size[0]} cells of {' x '.join(map(str, window.shape))}"
        kind = "" if whole.kind == "basic" else f"{whole.kind}, "
        total = "‖X‖²" if whole.shares is None else "the variance"
        return (
            f"<Decomposition of {' x '.join(map(str, embedding.shape))} points: {kind}window="
            f"{window}, {whole.describe()}, {self.contribution():.2%} of {total}>"
        )

    @property
    def data(self) -> Any:
        """A copy of the data, in the working precision and the kind they came in."""
        return self._labels.like(self._whole.values.copy())

    @property
    def sigma(self) -> Any:
        """The norm of each term: shape (k,). Singular values and Toeplitz terms descend."""
        return self._labels.array(self._whole.sigma.view())

    @property
    def U(self) -> Any:
        """The left vectors: shape (L, k), one row for each cell of the window, in C order."""
        return self._labels.array(self._whole.U.view())

    @property
    def V(self) -> Any:
        """The right vectors: shape (K, k), one row for each position of the window that is kept."""
        return self._labels.array(self._whole.V.view())

    @property
    def window(self) -> Any:
        """L for a series or for channels; a length for each axis; or a shaped window's mask."""
        return self._whole.window

    @property
    def positions(self) -> Mask:
        """Which positions of the window are kept, along each axis: those that V has a row for."""
        return self._whole.embedding.mask(RIGHT).copy()

    @property
    def weights(self) -> Array:
        """How many entries of X hold each point: a NumPy array, with time down axis 0."""
        return self._whole.embedding.weights().copy()

    @property
    def dim(self) -> Hashable:
        """The dimension of a DataArray that was taken for time, or None for other data."""
        return self._labels.time

    @property
    def rank(self) -> int:
        """k, the number of components computed."""
        return self._whole.rank

    @property
    def info(self) -> Info:
        """The parts used, the products spent and the residuals."""
        return self._whole.info

    @property
    def groups(self) -> dict[Any, list[int]]:
        """The components of each part that `separate` found. Other results have none."""
        return self._whole.copy_of_groups()

    @property
    def contributions(self) -> Any:
        """Each σ² as a share of the whole ‖X‖², not of the k found. Zeros for zero data.

        For "vautard-ghil" and "circulant" it is each eigenvalue as a share of them all, and may be
        negative. The shares of separated terms do not add up, since those are not at right angles.
        """
        return self._labels.array(self._whole.contributions())

    def contribution(self, group: Group | Mapping[Any, Group] | None = None) -> float:
        """Return the share of a group's sum, as `contributions` measures it.

        It is the sum of those, unless `separate` has left terms that are not at right angles.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
            The default is all k components.
        """
        members = check_union(range(self.rank) if group is None else group, self.rank)
        return self._whole.contribution(members)

    @property
    def periods(self) -> Any:
        """Each component's dominant period in steps: shape (k,).

        It is inf where the data hold fewer than 1.5 such cycles, where σ is zero to rounding, and
        for the terms of a projection.
        """
        self._whole.embedding.require_time("periods")
        periods = self._whole.periods()
        # Some devices hold no float64.
        return self._labels.array(
            periods.astype(self.info.dtype) if self._labels.device else periods
        )

    def components(self) -> Any:
        """Return each component on its own: an array of shape ``(k, *data.shape)``."""
        return self._labels.stack(self._whole.components())

    def reconstruct(self, group: Group | Mapping[Any, Group]) -> Any:
        """Return the sum of a group of components, in the shape and kind of the data.

        A point that no window covers is NaN. For "vautard-ghil", component 0 holds the mean,
        until `separate` passes it to the new component that is most like that one.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping from names to groups gives a dict of sums, or a DataFrame or a
            Dataset if the data had labels.
        """
        if isinstance(group, Mapping):
            groups = {name: check_group(members, self.rank) for name, members in group.items()}
            return self._labels.named({name: self._whole.sum(g) for name, g in groups.items()})
        return self._labels.like(self._whole.sum(check_group(group, self.rank)))

    def residual(self, group: Group | Mapping[Any, Group] | None = None) -> Any:
        """Return the data less a group.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
            The default is all k components.
        """
        members = check_union(range(self.rank) if group is None else group, self.rank)
        return self._labels.like(self._whole.values - self._whole.sum(members))

    def wcorr(self, groups: Sequence[Group] | Mapping[Hashable, Group] | None = None) -> Any:
        """Return the signed w-correlations between the components, or between `groups`.

        Near 0, two are well separated; near ±1, they belong together. One that is zero
        everywhere has correlation 0 with every other. Those of complex data are complex. Parts
        that `separate` found can be correlated and still be right, as two close cycles are.

        Parameters
        ----------
        groups : list or mapping of groups, optional
            What to correlate, in this order. The default is each component on its own.
        """
        if groups is None:
            return self._labels.array(self._whole.wcorr())
        if isinstance(groups, str) or not isinstance(groups, Iterable):
            raise InputError(
                f"groups={groups!r:.60} is not a list of groups, such as [[0], [1, 2]]",
                argument="groups",
            )
        listed = groups.values() if isinstance(groups, Mapping) else groups
        return self._labels.array(self._whole.wcorr([check_group(g, self.rank) for g in listed]))

    def auto_groups(self) -> dict[str, list[int]]:
        """Group the components by frequency and w-correlation, and leave the noise out.

        Returns
        -------
        dict
            "trend" if there is one, then each oscillation from the strongest down, named with its
            period in steps: "cycle_12", "cycle_365.3". Oscillations that this window does not
            separate share a group, as in "cycle_12_and_7". Noise alone gives an empty dict.

        Warns
        -----
        SSAWarning
            If `ssaref.outliers` outweigh the noise. The components that they make are in no group.
        """
        self._whole.embedding.require_time("automatic groups", ends=True)
        if np.iscomplexobj(self._whole.values):
            raise UnsupportedError(
                "automatic groups are defined for real data: a complex cycle is one component, so "
                "choose by sigma and periods"
            )
        groups, outliers = self._whole.auto_groups()
        if outliers.any():
            of = "" if self._labels.name is None else f" of {quote(self._labels.name)}"
            warn(
                f"the groups{of} were found without {describe(outliers, self._labels)}, but the "
                "components are still distorted: correct the data, or fill those points as gaps"
            )
        return groups

    def separate(
        self,
        groups: Group | Sequence[Group] | Mapping[Any, Group],
        method: str = "iterative",
        *,
        iterations: int | None = None,
        kappa: float | None = 2.0,
        gamma: float = math.inf,
        normalize: bool = True,
        clusters: int | None = None,
        solve: str = "ls",
    ) -> "Decomposition":
        """Split the sum of some mixed components afresh, into terms that need not be orthogonal.

        Parameters
        ----------
        groups : list or mapping of groups, or one group
            The components. "iterative" starts from two or more groups, and gives each name to the
            part that comes of it. The other methods take the components all together.
        method : {"iterative", "derivative", "esprit"}
            Iterative oblique SSA; SSA with derivatives, for parts whose σ are equal; or a split by
            clusters of ESPRIT's roots.
        iterations : int, optional
            For "iterative". The default is to go on until the parts settle, as `cadzow` does.
        kappa : float or None
            For "iterative": each group's values are kept this many times under those of the one
            before, so that they do not mix again. With None, each group keeps its own places.
        gamma : float
            For "derivative": the weight of the differences. It counts only without `normalize`.
        normalize : bool
            For "derivative": whether the components count alike, so that the fastest come first.
        clusters : int, optional
            For "esprit": the number of parts. The default is that of the groups, and 2 at least.
        solve : {"ls", "tls"}
            For "esprit", as in `esprit`.

        Returns
        -------
        Decomposition
            The new terms take the places of the old, with the same sum, and `groups` lists the
            parts. Every other component stays as it was.
        """
        options = {
            "iterations": iterations,
            "kappa": kappa,
            "gamma": gamma,
            "normalize": normalize,
            "clusters": clusters,
            "solve": solve,
        }
        return Decomposition(separate(self._whole, groups, method, options), self._labels)

    def forecast(
        self,
        group: Group | Mapping[Any, Group],
        steps: int,
        method: str = "recurrent",
        *,
        direction: str = "column",
        base: str = "reconstructed",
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
        direction : {"column", "row"}
            Continue each channel from its own past, by the span of U; or from the past of all the
            channels, by the span of V.
        base : {"reconstructed", "original"}
            What the recurrence starts from: the group's reconstruction, or the data themselves.

        Returns
        -------
        `steps` points, or rows of channels, in the kind of the data. Each channel goes on from its
        last known point. Time labels are continued, so channels that end apart have more rows.

        Raises
        ------
        InputError
            If the group has no recurrence, or the forecast overflows or is lost to rounding.

        Warns
        -----
        SSAWarning
            If the forecast leaves the data by 100 times their range.
        """
        self._require_adaptive("a forecast")
        self._whole.embedding.require_time("forecasts", ends=True)
        members, steps = check_union(group, self.rank), check_integer("steps", steps, 1)
        method = check_choice("method", method, METHODS)
        row = check_choice("direction", direction, ("column", "row")) == "row"
        original = check_choice("base", base, BASES) == "original"
        if original and method == "vector":
            raise UnsupportedError(
                'base="original" is not defined for method="vector", which continues the group\'s '
                'matrix and no series: use method="recurrent"',
                argument="base",
            )
        with trying_next_window(self._whole, [] if row else members):
            points = self._whole.forecast(members, steps, method, row, original)
        check_runaway(self._whole, members, points)
        return self._labels.continued(points, ends_of(~np.isnan(self._whole.values)))

    def recurrence(self, group: Group | Mapping[Any, Group]) -> Recurrence:
        """Return the linear recurrence of order L - 1 that the recurrent forecast uses.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
        """
        self._require_adaptive("a recurrence")
        self._whole.embedding.require_time("recurrences")
        members = check_union(group, self.rank)
        with trying_next_window(self._whole, members):
            weights = recurrence_weights(self._whole.span(members))
        return Recurrence(weights[::-1].copy(), _settings=self._whole.settings)

    def esprit(self, group: Group | Mapping[Any, Group], solve: str = "ls") -> Esprit:
        """Return the roots, periods and damping of a group, along each axis of the window.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
        solve : {"ls", "tls"}
            Least squares, or total least squares, which takes noise for damping less readily.
        """
        self._require_adaptive("ESPRIT")
        embedding = self._whole.embedding
        if not embedding.has_time and 1 in embedding.window:
            raise UnsupportedError(
                f"ESPRIT shifts the window along each axis, and window={embedding.window} has one "
                "cell along one: lengthen that, or give the data as channels with time down axis 0"
            )
        members = check_union(group, self.rank)
        with trying_next_window(self._whole, members):
            return self._whole.esprit(members, check_choice("solve", solve, SOLVES))

    def basis(self) -> Basis:
        """Return the window, σ and U alone, to reconstruct and forecast new data with.

        Raises
        ------
        UnsupportedError
            If `project` took terms from the rows, which belong to these data alone.
        """
        self._require_adaptive("a basis")
        if self._whole.row_terms:
            raise UnsupportedError(
                "a basis is not defined with terms from the rows, which are polynomials over these "
                "very data: take them from the columns, as in project=(0, 2)"
            )
        return Basis(self._whole.alone(), self._whole.settings)

    def _require_adaptive(self, what: str) -> None:
        kind = self._whole.kind
        if kind in KINDS and not KINDS[kind].is_adaptive:
            raise UnsupportedError(
                f"{what} needs patterns that come from the data, and those of "
                + mention("kind", kind)
                + " do not: use basic SSA, on the data or on the reconstruction of a group",
                argument="kind",
            )

    def save(self, path: Destination) -> None:
        """Write the decomposition, with its data and labels, to a file that `load` opens.

        The file is an .npz with no pickle in it, and is written whole or not at all.

        Parameters
        ----------
        path : str or path
            The file's name, to which nothing is added. An existing file is replaced.

        Raises
        ------
        InputError
            If the file cannot be written, or a label is of a type that the format does not hold.
        """
        save(path, "decomposition", self._state())
