"""The arithmetic behind a `Decomposition`: plain arrays in and out, and no check of arguments."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ssaref._core.subspace import Groups, State, Subspace
from ssaref._core.trajectory import Trajectory, average, average_each, entering, own_vectors
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Mask, Numbers, binary_scale, interpolated
from ssaref._factors.drift import Drift
from ssaref._factors.factors import Factors
from ssaref._factors.forecast import by_columns, by_rows, ends_of
from ssaref._factors.frequency import dominant_frequencies
from ssaref._factors.grouping import Evidence, above_cliff, find_groups
from ssaref._factors.recurrence import Esprit, signal_roots
from ssaref._model.outliers import loud_outliers
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Settings
from ssaref.protocols import LEFT, RIGHT, Array, Hankelizer, Triples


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


def info_of(parts: Parts, solved: Triples | str) -> Info:
    """From a solver's result, or from the name of a method that needed no solver."""
    names, dtype = parts.names, parts.settings.dtype
    if isinstance(solved, str):
        return Info(**names, method=solved, dtype=dtype, products=0, restarts=0, residuals=None)
    return Info(
        **names,
        method=solved.method or names["solver"],
        dtype=dtype,
        products=solved.products,
        restarts=solved.restarts,
        residuals=None if solved.residuals is None else tuple(map(float, solved.residuals)),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Factorization(Subspace):
    """Data, some terms σ u vᴴ of their trajectory matrix, and what averages those back into data.

    Attributes
    ----------
    kind : str
        What made the terms. Those of "basic" are singular triples.
    polynomials, row_terms : tuple of int, and int
        The terms that a projection gave. Those under `row_terms` were taken from the rows.
    shares : array or None
        Each term's share of the variance, if that is not σ² over ‖X‖².
    hankelizer : Hankelizer or str
        It may be a name until it is used, so that stored factors open without its backend.
    """

    values: Numbers
    V: Numbers
    kind: str
    polynomials: tuple[int, ...] = ()
    row_terms: int = 0
    shares: Array | None = None
    hankelizer: Hankelizer | str
    settings: Settings
    info: Info

    @classmethod
    def of(
        cls,
        kind: str,
        values: Numbers,
        embedding: Embedding,
        parts: Parts,
        factors: Factors,
        solved: Triples | str,
        **fields: Any,
    ) -> Self:
        """Take over factors that nothing else holds. `solved` is as `info_of` takes it."""
        fix_signs(factors.U, factors.V)
        return cls(
            kind=kind,
            values=values,
            embedding=embedding,
            sigma=factors.sigma,
            U=factors.U,
            V=factors.V,
            hankelizer=parts.hankelizer,
            settings=parts.settings,
            info=info_of(parts, solved),
            **fields,
        )

    @classmethod
    def of_triples(
        cls, values: Numbers, embedding: Embedding, parts: Parts, found: Triples
    ) -> Self:
        """Basic SSA, from a solver's result."""
        U, V = (own_vectors(parts, vectors, values.dtype) for vectors in (found.U, found.V))
        factors = Factors(np.array(found.sigma, values.real.dtype), U, V)
        return cls.of("basic", values, embedding, parts, factors, found)

    def state(self) -> State:
        residuals = None if self.info.residuals is None else list(self.info.residuals)
        return super().state() | {
            "data": self.values,
            "places": self.embedding.position_mask,
            "V": self.V,
            "kind": self.kind,
            "polynomials": list(self.polynomials),
            "row_terms": self.row_terms,
            "shares": self.shares,
            "info": vars(self.info) | {"residuals": residuals},
        }

    @staticmethod
    def fields_from(state: State) -> dict[str, Any]:
        residuals = state["info"]["residuals"]
        residuals = None if residuals is None else tuple(map(float, residuals))
        names = "V", "kind", "row_terms", "shares", "hankelizer", "settings"
        return Subspace.fields_from(state) | {
            "values": state["data"],
            "polynomials": tuple(state["polynomials"]),
            "info": Info(**state["info"] | {"residuals": residuals}),
            **{name: state[name] for name in names},
        }

    def factors(self, group: list[int]) -> Factors:
        """The terms of a group."""
        return Factors(self.sigma, self.U, self.V, self.kind == "basic").of_group(group)

    def separated(self, group: list[int], new: Factors, groups: Groups) -> Self:
        """These terms, with others that have the same sum in the place of a group."""
        fix_signs(new.U, new.V)
        sigma, U, V = (factor.copy(order="F") for factor in (self.sigma, self.U, self.V))
        sigma[group], U[:, group], V[:, group] = new.sigma, new.U, new.V
        shares, mean_term = self.shares, self.mean_term
        if shares is not None:  # The new terms go by the old ones' share for each σ².
            old, now = (values / self.sigma.max() for values in (self.sigma[group], new.sigma))
            shares = shares.copy()
            shares[group] = now**2 * (shares[group].sum() / (old @ old))
        if mean_term in group:  # Its place goes to the new term that has most of it.
            u, v = self.U[:, mean_term], self.V[:, mean_term]
            mean_term = group[np.abs(u @ new.U * (v @ new.V) * new.sigma).argmax()]
        return replace(
            self,
            kind="separated",
            sigma=sigma,
            U=U,
            V=V,
            shares=shares,
            mean_term=mean_term,
            polynomials=tuple(i for i in self.polynomials if i not in group),
            groups=groups,
        )

    # Reconstruction

    def sum(self, group: list[int]) -> Numbers:
        """The reconstruction of a group."""
        return self.uncentred(self._centred_sum(group), group)

    def _centred_sum(self, group: list[int]) -> Numbers:
        if not group:
            return np.where(self.embedding.weights() > 0, np.zeros_like(self.values), np.nan)
        terms = self.factors(group)
        return average(self, terms.sigma, terms.U, terms.V, self.embedding)

    def components(self) -> Numbers:
        """Each component on its own."""
        components, i = self._centred_components(), self.mean_term
        components[i] = self.uncentred(components[i], [i])
        return components

    def _centred_components(self) -> Numbers:
        shape = (self.rank, *self.values.shape)
        needed, what = math.prod(shape) * self.values.itemsize, f"an array {shape} of components"
        self.settings.require_memory(needed, what, "reconstruct groups instead")
        return average_each(self, self.sigma, self.U, self.V, self.embedding)

    def wcorr(self, groups: list[list[int]] | None = None) -> Numbers:
        """The w-correlations of some groups, or of the components."""
        rows = self.unit_rows(groups)
        correlations: Numbers = rows @ rows.conj().T
        correlations /= np.maximum(np.abs(correlations), 1)
        np.fill_diagonal(correlations, 1)
        return correlations.astype(self.values.dtype)

    def unit_rows(self, groups: list[list[int]] | None) -> Numbers:
        """A row for each of those, such that the inner product of two is their w-correlation."""
        dtype = np.result_type(self.values, np.float64)
        if groups is None:
            sums = self._centred_components()
        else:
            needed = dtype.itemsize * len(groups) * (self.values.size + 2 * len(groups))
            self.settings.require_memory(needed, f"correlating {len(groups)} groups", "give fewer")
            sums = np.empty((len(groups), *self.values.shape), dtype)
            for i, group in enumerate(groups):
                sums[i] = self._centred_sum(group)
        rows = sums.reshape(len(sums), self.values.size).astype(dtype, copy=False)
        roots = np.sqrt(self.embedding.weights()).ravel()
        rows[:, roots == 0] = 0
        for row in rows:
            row /= binary_scale(row)
            row *= roots
            row /= np.linalg.norm(row) or 1
        return rows

    def contributions(self) -> Array:
        """Each term's share of ‖X‖², or of the variance."""
        if self.shares is not None:
            return self.shares.copy()
        values = entering(self.centred(self.values), self.embedding)
        scale = binary_scale(values)
        shares: Array = np.square(self.sigma / scale) / (self._energy(values / scale) or 1)
        return shares

    def _energy(self, values: Numbers) -> float:
        """The square of the norm of the matrix of some data, as they enter it."""
        return float(np.vdot(self.embedding.weights(), np.square(np.abs(values), dtype=np.float64)))

    def contribution(self, group: list[int]) -> float:
        """The share of a group's sum. Terms that were separated are not at right angles."""
        shares, terms = self.contributions()[group], self.factors(group)
        if not self.groups:
            return float(shares.sum())
        cosines = (terms.U.conj().T @ terms.U) * (terms.V.T @ terms.V.conj())
        roots = np.sqrt(np.abs(shares))
        return float(shares.sum() + roots @ (cosines.real - np.eye(len(roots))) @ roots)

    # Continuation

    def span(self, group: list[int]) -> Numbers:
        """Orthonormal columns that span those of a group's matrix."""
        return self.factors(self.spanning(group)).span(LEFT)[0]

    def esprit(self, group: list[int], solve: str = "ls") -> Esprit:
        """The roots of a group."""
        embedding = self.embedding
        axes = range(1 if embedding.has_time else len(embedding.window))
        shifts = [embedding.neighbours(LEFT, axis) for axis in axes]
        return Esprit(signal_roots(self.span(group), shifts, solve))

    def forecast(
        self, group: list[int], steps: int, method: str, row: bool = False, original: bool = False
    ) -> Numbers:
        """The new points of each channel."""
        # The working array, the result, and an index for it.
        point_bytes = 3 * np.result_type(self.values, np.float64).itemsize
        needed = point_bytes * (steps + len(self.values)) * self.values[0].size
        self.settings.require_memory(needed, f"a forecast of steps={steps}", "ask for fewer steps")

        spanning, signal = self.spanning(group), None
        if method == "recurrent":
            signal = self.centred(self.values) if original else self._centred_sum(spanning)
        start = self.embedding, ends_of(~np.isnan(self.values)), signal, steps
        if row:
            points = by_rows(self.factors(spanning), *start)
        else:  # The data themselves hold every row term, whatever the group does.
            row_terms = self.spanning([i for i in self.polynomials if i < self.row_terms])
            drift = self._drift([i for i in row_terms if original or i in group])
            rest = self.factors([i for i in spanning if i not in row_terms])
            points = by_columns(rest, *start, drift)
        points = points.reshape(steps, *self.values.shape[1:]).astype(self.values.dtype)
        return self.uncentred(points, group)

    def _drift(self, row_terms: list[int]) -> Drift | None:
        if not row_terms:
            return None
        times = np.flatnonzero(self.embedding.mask(RIGHT))
        return Drift.of(self.factors(row_terms), max(row_terms), times)

    # Periods and groups

    def periods(self) -> Array:
        """Each component's dominant period, or infinity."""
        oscillating, periods = self._oscillating(), np.full(self.rank, np.inf)
        with np.errstate(divide="ignore"):
            frequencies = dominant_frequencies(self._waves(oscillating), len(self.values))[0]
            periods[oscillating] = 1 / frequencies
        return periods

    def _waves(self, group: list[int]) -> Numbers:
        """A vector for each of some components, by time and channel."""
        terms, L, N = self.factors(group), self.embedding.window[0], len(self.values)
        # The longer vector resolves frequencies more finely, if no place is missing from it.
        by_places = self.embedding.is_plain and N - L + 1 >= L
        vectors, length = (terms.V, N - L + 1) if by_places else (terms.U, L)
        return vectors.T.reshape(-1, length, len(vectors) // length)

    def _oscillating(self) -> list[int]:
        """The components that can have a period, the largest first."""
        order = np.argsort(-self.sigma, kind="stable").tolist()
        return [i for i in self.spanning(order) if i not in self.polynomials]

    def auto_groups(self) -> tuple[dict[str, list[int]], Mask]:
        """The trend, with any projection's terms, and the oscillations; the outliers set aside."""
        order, polynomials = self._oscillating(), self.spanning(list(self.polynomials))
        values = self.centred(self.values)
        if polynomials:
            values = values - self._centred_sum(polynomials)
        known, gaps = values, np.isnan(values)
        if not self.embedding.is_plain:
            gaps |= self.embedding.weights() == 0
            values = np.nan_to_num(interpolated(np.where(gaps, np.nan, values)))
        outliers = np.where(gaps, 0, loud_outliers(values, self.settings, "choose the groups"))
        if outliers.any():
            order = [i for i in order if not self._is_mostly(i, outliers, values)]
        values, residual = values - outliers, known - outliers - self._centred_sum(order)
        scale = binary_scale(values)
        left = math.sqrt(self._energy(entering(residual, self.embedding) / scale))
        sigma, size = self.sigma[order], min(self.embedding.size)

        def numbered(group: list[int]) -> list[int]:
            return [order[i] for i in group]

        def wcorr(groups: list[list[int]]) -> Array:
            return self.wcorr([numbered(group) for group in groups])

        found = {}
        if order:
            clear, window = above_cliff(sigma / scale, left, size), self.embedding.window[0]
            evidence = Evidence(values, clear, window, sigma, self._waves(order), wcorr)
            found = {name: numbered(group) for name, group in find_groups(evidence).items()}
        groups = {"trend": polynomials + found.pop("trend", []), **found}
        return {name: sorted(group) for name, group in groups.items() if group}, outliers != 0

    def _is_mostly(self, i: int, part: Array, whole: Array) -> bool:
        """Whether a part of the data gives component i over three quarters of its σ."""
        component = np.nan_to_num(self._centred_sum([i]) / self.sigma[i])
        weighted = component * self.embedding.weights()
        return bool(np.vdot(weighted, part) > 3 * np.vdot(weighted, whole - part))


def truncated_svd(values: Numbers, embedding: Embedding, rank: int, parts: Parts) -> Factorization:
    """Basic SSA: the leading singular triples of the trajectory matrix."""
    found = Trajectory(values, embedding, parts).triples(rank)
    return Factorization.of_triples(values, embedding, parts, found)


def fix_signs(U: Numbers, V: Numbers) -> None:
    """In each column of U, make the first entry to reach 90% of the largest real and positive."""
    # The largest itself would not do: a sinusoid has several, of both signs, up to rounding.
    magnitudes = np.abs(U.T)
    first = (magnitudes >= 0.9 * magnitudes.max(axis=1, keepdims=True)).argmax(axis=1)
    pivots = first, np.arange(len(first))
    for i, phase in enumerate(np.sign(U[pivots]).conj().tolist()):
        if phase not in (0, 1):
            U[:, i] *= phase
            V[:, i] *= phase
    if U.dtype.kind == "c":
        U.imag[pivots] = 0
