"""The result of `decompose`, and what follows from it."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ssaref._core.advice import check_runaway, trying_next_window
from ssaref._core.basis.basis import Basis, basis_of
from ssaref._core.expansion import Expansion
from ssaref._core.separate import separate
from ssaref._core.storage.decompositions import save_decomposition
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Numbers
from ssaref._data.kinds import Kind
from ssaref._data.pickles import VERSION, upgraded
from ssaref._data.validation import Group, check_choice, check_group, check_integer, check_union
from ssaref._factors.forecast import METHODS, ends_of
from ssaref._factors.recurrence import SOLVES, Esprit, Recurrence, recurrence_weights
from ssaref._factors.spikes import describe
from ssaref._factors.terms import Terms
from ssaref._runtime.files import Destination
from ssaref._runtime.warning import warn
from ssaref._settings.parts import Parts
from ssaref._settings.registry import stored
from ssaref._text import quote
from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import Triples

BASES = ("reconstructed", "original")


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
    """The k leading terms of a trajectory matrix, X ≈ U diag(sigma) Vᴴ. Made by `decompose`.

    In basic SSA they are singular triples. In every kind, U and V have unit columns, and `sigma`
    holds the norm of each term. It never changes: its arrays are read-only, and its methods return
    new ones. Components count from 0. In each column of U, the first entry to reach 90% of the
    largest magnitude is real and positive.
    """

    def __init__(
        self,
        values: Numbers,
        kind: Kind,
        embedding: Embedding,
        found: Triples,
        parts: Parts,
        terms: Terms | None = None,
    ) -> None:
        self._kind = kind
        self._hold(Expansion.of(values, embedding, terms or found, parts))
        self._info = Info(
            **parts.names,
            method=found.method or parts.names["solver"],
            dtype=values.real.dtype.name,
            products=found.products,
            restarts=found.restarts,
            residuals=None if found.residuals is None else tuple(map(float, found.residuals)),
        )

    def _hold(self, whole: Expansion) -> None:
        self._expansion = whole
        for array in (whole.values, whole.terms.sigma, whole.terms.U, whole.terms.V):
            array.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        whole, hankelizer = self._expansion, self._expansion.hankelizer
        if not isinstance(hankelizer, str):  # A name needs no import of the backend in `info`.
            hankelizer = stored("hankelizer", hankelizer, self._info.hankelizer)
        return {
            "version": VERSION,
            "_values": whole.values,
            "_kind": vars(self._kind),
            "_embedding": {f.name: getattr(whole.embedding, f.name) for f in fields(Embedding)},
            "_terms": vars(whole.terms),
            "_hankelizer": hankelizer,
            "_settings": whole.settings,
            "_info": self._info,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded(state, "_kind")
        values, self._kind, self._info = state["_values"], Kind(**state["_kind"]), state["_info"]
        if "_terms" in state:
            embedding, terms = Embedding(**state["_embedding"]), Terms(**state["_terms"])
        else:
            embedding = Embedding(values.shape, state["_window"])
            terms = Terms(state["_sigma"], state["_U"], state["_V"])
        self._hold(Expansion(values, embedding, terms, state["_hankelizer"], state["_settings"]))

    def __repr__(self) -> str:
        embedding, terms = self._expansion.embedding, self._expansion.terms
        leading = ", ".join(f"{value:.4g}" for value in terms.sigma[:3])
        window = self.window
        if embedding.cells is not None:
            window = f"{embedding.size[0]} cells of {' x '.join(map(str, window.shape))}"
        whole = "‖X‖²" if terms.shares is None else "the variance"
        share = f", {self._expansion.share([*range(self.rank)]):.2%} of {whole}"
        return (
            f"<Decomposition of {' x '.join(map(str, embedding.shape))} points: "
            f"{'' if terms.kind == 'basic' else f'{terms.kind}, '}window={window}, "
            f"rank={self.rank}, sigma=[{leading}{', ...' if self.rank > 3 else ''}]{share}>"
        )

    @property
    def data(self) -> Any:
        """A copy of the data, in the working precision and the kind they came in."""
        return self._kind.like(self._expansion.values.copy())

    @property
    def sigma(self) -> Any:
        """The norm of each term: shape (k,). Singular values and Toeplitz terms descend."""
        return self._kind.array(self._expansion.terms.sigma.view())

    @property
    def U(self) -> Any:
        """The left vectors: shape (L, k), one row for each cell of the window, in C order."""
        return self._kind.array(self._expansion.terms.U.view())

    @property
    def V(self) -> Any:
        """The right vectors: shape (K, k), one row for each position of the window that is kept."""
        return self._kind.array(self._expansion.terms.V.view())

    @property
    def window(self) -> Any:
        """L for a series or for channels; a length for each axis; or a shaped window's mask."""
        embedding = self._expansion.embedding
        if embedding.cells is not None:
            return embedding.cells.copy()
        return embedding.window[0] if embedding.has_time else embedding.window

    @property
    def rank(self) -> int:
        """k, the number of components computed."""
        return len(self._expansion.terms.sigma)

    @property
    def info(self) -> Info:
        """The parts used, the products spent and the residuals."""
        return self._info

    @property
    def groups(self) -> dict[Any, list[int]]:
        """The components of each part that `separate` found. Other results have none."""
        return {name: list(group) for name, group in self._expansion.terms.groups.items()}

    @property
    def contributions(self) -> Any:
        """Each σ² as a share of the whole ‖X‖², not of the k found. Zeros for zero data.

        For "vautard-ghil" it is each eigenvalue as a share of them all, and may be negative. The
        shares of separated terms do not add up, since those are not at right angles.
        """
        return self._kind.array(self._expansion.shares())

    @property
    def periods(self) -> Any:
        """Each component's dominant period in steps: shape (k,).

        It is inf where the data hold fewer than 1.5 such cycles, where σ is zero to rounding, and
        for the terms of a projection.
        """
        self._expansion.embedding.require_time("periods")
        members, periods = self._expansion.oscillating(), np.full(self.rank, np.inf)
        with np.errstate(divide="ignore"):
            periods[members] = 1 / self._expansion.frequencies(members)[0]
        # Some devices hold no float64.
        return self._kind.array(periods.astype(self._info.dtype) if self._kind.device else periods)

    def components(self) -> Any:
        """Return each component on its own: an array of shape ``(k, *data.shape)``."""
        return self._kind.stack(self._expansion.components())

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
            return self._kind.named({name: self._expansion.sum(g) for name, g in groups.items()})
        return self._kind.like(self._expansion.sum(check_group(group, self.rank)))

    def residual(self, group: Group | Mapping[Any, Group] | None = None) -> Any:
        """Return the data less a group.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
            The default is all k components.
        """
        members = check_union(range(self.rank) if group is None else group, self.rank)
        return self._kind.like(self._expansion.values - self._expansion.sum(members))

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
            return self._kind.array(self._expansion.wcorr())
        if isinstance(groups, str) or not isinstance(groups, Iterable):
            raise InputError(
                f"groups={groups!r:.60} is not a list of groups, such as [[0], [1, 2]]"
            )
        listed = groups.values() if isinstance(groups, Mapping) else groups
        return self._kind.array(self._expansion.wcorr([check_group(g, self.rank) for g in listed]))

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
        self._expansion.embedding.require_time("automatic groups", ends=True)
        if np.iscomplexobj(self._expansion.values):
            raise UnsupportedError(
                "automatic groups are defined for real data: a complex cycle is one component, so "
                "choose by sigma and periods"
            )
        groups, outliers = self._expansion.auto_groups()
        if outliers.any():
            of = "" if self._kind.name is None else f" of {quote(self._kind.name)}"
            warn(
                f"the groups{of} were found without {describe(outliers, self._kind)}, but the "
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
        options = {"iterations": iterations, "kappa": kappa, "gamma": gamma}
        more = {"normalize": normalize, "clusters": clusters, "solve": solve}
        terms = separate(self._expansion, groups, method, options | more)
        new = copy(self)
        new._hold(replace(self._expansion, terms=terms))
        return new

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
        self._expansion.embedding.require_time("forecasts", ends=True)
        members, steps = check_union(group, self.rank), check_integer("steps", steps, 1)
        method = check_choice("method", method, METHODS)
        row = check_choice("direction", direction, ("column", "row")) == "row"
        if (original := check_choice("base", base, BASES) == "original") and method == "vector":
            raise UnsupportedError(
                'base="original" is not defined for method="vector", which continues the group\'s '
                'matrix and no series: use method="recurrent"'
            )
        with trying_next_window(self._expansion, [] if row else members):
            points = self._expansion.forecast(members, steps, method, row, original)
        check_runaway(self._expansion, members, points)
        return self._kind.continued(points, ends_of(~np.isnan(self._expansion.values)))

    def recurrence(self, group: Group | Mapping[Any, Group]) -> Recurrence:
        """Return the linear recurrence of order L - 1 that the recurrent forecast uses.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
        """
        self._expansion.embedding.require_time("recurrences")
        with trying_next_window(self._expansion, members := check_union(group, self.rank)):
            weights = recurrence_weights(self._expansion.basis(members))
        return Recurrence(weights[::-1].copy(), _settings=self._expansion.settings)

    def esprit(self, group: Group | Mapping[Any, Group], solve: str = "ls") -> Esprit:
        """Return the roots, periods and damping of a group, along each axis of the window.

        Parameters
        ----------
        group : int or iterable of int, or a mapping of groups
            The components. A mapping stands for every component that is in any of its groups.
        solve : {"ls", "tls"}
            Least squares, or total least squares, which takes noise for damping less readily.
        """
        embedding = self._expansion.embedding
        if not embedding.has_time and 1 in embedding.window:
            raise UnsupportedError(
                f"ESPRIT shifts the window along each axis, and window={embedding.window} has one "
                "cell along one: lengthen that, or give the data as channels with time down axis 0"
            )
        with trying_next_window(self._expansion, members := check_union(group, self.rank)):
            return self._expansion.esprit(members, check_choice("solve", solve, SOLVES))

    def basis(self) -> Basis:
        """Return the window, σ and U alone, to reconstruct and forecast new data with.

        Raises
        ------
        UnsupportedError
            If `project` took terms from the rows, which belong to these data alone.
        """
        return basis_of(self._expansion)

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
        save_decomposition(path, self._expansion, self._kind, self._info)
