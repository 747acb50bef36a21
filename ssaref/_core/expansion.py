"""The arithmetic behind a `Decomposition`: plain arrays in and out, and no check of arguments."""

import math
from dataclasses import dataclass

import numpy as np

from ssaref._core.trajectory import average, checked, entering, takes
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Mask, Numbers, binary_scale, interpolated, significant
from ssaref._factors.drift import Drift
from ssaref._factors.forecast import by_columns, by_rows, ends_of
from ssaref._factors.frequency import dominant_frequencies
from ssaref._factors.grouping import Evidence, find_groups
from ssaref._factors.noise import above_cliff
from ssaref._factors.recurrence import Esprit, signal_roots
from ssaref._factors.spikes import loud_spikes
from ssaref._factors.terms import Terms
from ssaref._runtime.memory import require_memory
from ssaref._settings.parts import Parts, choose
from ssaref._settings.registry import restored
from ssaref._settings.sources import pinned
from ssaref._settings.values import Settings
from ssaref.protocols import Array, Hankelizer, Triples, capability


@dataclass(frozen=True, eq=False)
class Expansion:
    """Data, some terms of their trajectory matrix, and what averages those back into data.

    The hankelizer may be a name until it is used, so that stored factors open without its backend.
    """

    values: Numbers
    embedding: Embedding
    terms: Terms
    hankelizer: Hankelizer | str
    settings: Settings

    @classmethod
    def of(
        cls, values: Numbers, embedding: Embedding, found: Triples | Terms, parts: Parts
    ) -> "Expansion":
        """Take over terms that nothing else holds, or else a solver's triples."""
        if not isinstance(found, Terms):
            found = checked(found, embedding.size, parts)
            disposable = bool(capability(parts.solver, "disposable"))
            U, V = (_kept(np.asarray(f, values.dtype), disposable) for f in (found.U, found.V))
            found = Terms(np.array(found.sigma, values.real.dtype), U, V)
        found.orient()
        return cls(values, embedding, found, parts.hankelizer, parts.settings)

    def parts(self) -> Parts:
        """The parts that made the terms, for a method that decomposes again."""
        return choose(self.settings)

    def sum(self, members: list[int]) -> Numbers:
        """The reconstruction of a group."""
        total = self._centred_sum(members)
        return total + mean if (mean := self.terms.mean_of(members)) else total

    def _centred_sum(self, members: list[int]) -> Numbers:
        if not members:
            return np.where(self.embedding.weights() > 0, np.zeros_like(self.values), np.nan)
        group = self.terms.some(members)
        with pinned(self.settings):
            hankelizer = restored("hankelizer", self.hankelizer)
            return average(hankelizer, group.sigma, group.U, group.V, self.embedding)

    def components(self) -> Numbers:
        """Each component on its own."""
        stack = self._centred_components()
        if self.terms.mean:
            stack[self.terms.mean_term] += self.terms.mean
        return stack

    def _centred_components(self) -> Numbers:
        terms, values = self.terms, self.values
        shape = (len(terms.sigma), *values.shape)
        with pinned(self.settings):
            needed = math.prod(shape) * values.itemsize
            require_memory(needed, f"an array {shape} of components", "reconstruct groups instead")
            hankelizer = restored("hankelizer", self.hankelizer)
            direct = takes(hankelizer, self.embedding) and np.isrealobj(values)
            if direct and (each := capability(hankelizer, "each")):
                stack: Numbers = each(
                    terms.sigma, terms.U, terms.V, shape[1:], self.embedding.window
                )
                return stack
        stack = np.empty(shape, values.dtype)
        for i in range(len(stack)):
            stack[i] = self._centred_sum([i])
        return stack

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
            stack = self._centred_components()
        else:
            with pinned(self.settings):
                needed = dtype.itemsize * len(groups) * (self.values.size + 2 * len(groups))
                require_memory(needed, f"correlating {len(groups)} groups", "give fewer")
            stack = np.empty((len(groups), *self.values.shape), dtype)
            for i, members in enumerate(groups):
                stack[i] = self._centred_sum(members)
        rows = stack.reshape(len(stack), self.values.size).astype(dtype, copy=False)
        roots = np.sqrt(self.embedding.weights()).ravel()
        rows[:, roots == 0] = 0
        for row in rows:
            row /= binary_scale(row)
            row *= roots
            row /= np.linalg.norm(row) or 1
        return rows

    def shares(self) -> Array:
        """Each term's share of ‖X‖², or of the variance."""
        if self.terms.shares is not None:
            return self.terms.shares.copy()
        values = entering(self.values - self.terms.mean, self.embedding)
        scale = binary_scale(values)
        shares: Array = np.square(self.terms.sigma / scale) / (self._energy(values / scale) or 1)
        return shares

    def _energy(self, values: Numbers) -> float:
        """The square of the norm of the matrix of some data, as they enter it."""
        return float(np.vdot(self.embedding.weights(), np.square(np.abs(values), dtype=np.float64)))

    def share(self, members: list[int]) -> float:
        """The share of a group's sum, whose terms may not be at right angles."""
        shares, group = self.shares()[members], self.terms.some(members)
        if not self.terms.groups:
            return float(shares.sum())
        cosines = (group.U.conj().T @ group.U) * (group.V.T @ group.V.conj())
        roots = np.sqrt(np.abs(shares))
        return float(shares.sum() + roots @ (cosines.real - np.eye(len(roots))) @ roots)

    def spanning(self, members: list[int]) -> list[int]:
        """The members that span a group's matrix. The vectors of a zero σ are arbitrary."""
        kept = significant(self.terms.sigma)
        return [i for i in members if kept[i]]

    def basis(self, members: list[int]) -> Numbers:
        """Orthonormal columns that span those of a group's matrix."""
        return self.terms.some(self.spanning(members)).span(0)[0]

    def esprit(self, members: list[int], solve: str = "ls") -> Esprit:
        """The roots of a group."""
        embedding = self.embedding
        axes = range(1 if embedding.has_time else len(embedding.window))
        shifts = [embedding.neighbours(0, axis) for axis in axes]
        return Esprit(signal_roots(self.basis(members), shifts, solve))

    def forecast(
        self, members: list[int], steps: int, method: str, row: bool = False, original: bool = False
    ) -> Numbers:
        """The new points of each channel."""
        spanning, signal = self.spanning(members), None
        if method == "recurrent":
            signal = self.values - self.terms.mean if original else self._centred_sum(spanning)
        start = self.embedding, ends_of(~np.isnan(self.values)), signal, steps
        with pinned(self.settings):
            if row:
                points = by_rows(self.terms.some(spanning), *start)
            else:  # The data themselves hold every row term, whatever the group does.
                rows = self.spanning(
                    [i for i in self.terms.polynomials if i < self.terms.row_terms]
                )
                drift = self._drift([i for i in rows if original or i in members])
                rest = self.terms.some([i for i in spanning if i not in rows])
                points = by_columns(rest, *start, drift)
        points = points.reshape(steps, *self.values.shape[1:]).astype(self.values.dtype)
        return points + self.terms.mean_of(members)

    def _drift(self, rows: list[int]) -> Drift | None:
        if not rows:
            return None
        return Drift.of(self.terms.some(rows), max(rows), np.flatnonzero(self.embedding.mask(1)))

    def frequencies(self, members: list[int]) -> tuple[Array, Array]:
        """The dominant frequency of some components, and the share of each that it explains."""
        group, (L, *_), N = self.terms.some(members), self.embedding.window, len(self.values)
        # The longer vector resolves frequencies more finely, if no place is missing from it.
        by_places = self.embedding.is_plain and N - L + 1 >= L
        vectors, length = (group.V, N - L + 1) if by_places else (group.U, L)
        return dominant_frequencies(vectors.T.reshape(-1, length, len(vectors) // length), N)

    def oscillating(self) -> list[int]:
        """The components that can have a period, the largest first."""
        order = np.argsort(-self.terms.sigma, kind="stable").tolist()
        return [i for i in self.spanning(order) if i not in self.terms.polynomials]

    def auto_groups(self) -> tuple[dict[str, list[int]], Mask]:
        """The trend, with any projection's terms, and the oscillations; the outliers set aside."""
        order, polynomials = self.oscillating(), self.spanning(list(self.terms.polynomials))
        values = self.values - self.terms.mean
        if polynomials:
            values = values - self._centred_sum(polynomials)
        known, gaps = values, np.isnan(values)
        if not self.embedding.is_plain:
            gaps |= self.embedding.weights() == 0
            values = np.nan_to_num(interpolated(np.where(gaps, np.nan, values)))
        if (spikes := np.where(gaps, 0, loud_spikes(values))).any():
            order = [i for i in order if not self._is_mostly(i, spikes, values)]
        values, residual = values - spikes, known - spikes - self._centred_sum(order)
        scale = binary_scale(values)
        left = math.sqrt(self._energy(entering(residual, self.embedding) / scale))
        sigma, size = self.terms.sigma[order], min(self.embedding.size)

        def named(group: list[int]) -> list[int]:
            return [order[i] for i in group]

        evidence = Evidence(
            *(values, above_cliff(sigma / scale, left, size), self.embedding.window[0], sigma),
            *self.frequencies(order),
            lambda groups: self.wcorr([*map(named, groups)]),
            lambda group: self.esprit(sorted(named(group))),
        )
        found = {name: named(group) for name, group in find_groups(evidence).items()}
        groups = {"trend": polynomials + found.pop("trend", []), **found}
        return {name: sorted(group) for name, group in groups.items() if group}, spikes != 0

    def _is_mostly(self, i: int, part: Array, whole: Array) -> bool:
        """Whether a part of the data gives component i over three quarters of its σ."""
        component = np.nan_to_num(self._centred_sum([i]) / self.terms.sigma[i])
        weighted = component * self.embedding.weights()
        return bool(np.vdot(weighted, part) > 3 * np.vdot(weighted, whole - part))


def _kept(factor: Numbers, disposable: bool) -> Numbers:
    """A copy, unless the solver has given the array away and it holds on to no larger one."""
    whole = getattr(factor.base, "nbytes", 0) <= 1.5 * factor.nbytes
    return np.array(factor, order="F", copy=None if disposable and whole else True)
