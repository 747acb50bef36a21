"""What the reference says about one case. Nothing here touches a fast backend."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ssaref import get_settings, reference
from ssaref.protocols import Array
from ssaref.toolkit import cached_property, dense_svd_bytes, require_memory
from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.bidiagonalize import leading_triples
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._judging.periodic import PeriodicReduction
from ssaref_conformance._judging.products import Correlation, Factors, weights

# Vectors kept beyond the rank, so that a cluster which the rank cuts can be seen whole.
SPARE = 8
# The most entries of a matrix, and of all its elementary ones, that are handled one by one.
_EXPLICIT, _EXPLICIT_IN_ALL = 2**17, 2**18
# In units of L·K·min(L, K): where the certificate is quicker than LAPACK, and where LAPACK takes
# about a second.
_CERTIFIED, _AFFORDED = 1e8, 2e9
# The iteration gets this many steps times points, within a range of steps.
_ITERATION, _STEPS = 5e6, (40, 250)


def require_oracle_memory(case: Case, remedy: str = "certify the result instead") -> None:
    """Refuse a case of the caller's whose truth cannot be had."""
    what = f"judging {case.rank} components of {case.data.size} points"
    require_memory(8 * (12 * case.rank + 32) * case.data.size, what, "ask for fewer")
    (L, K), oracle = case.matrix_shape, Oracle(case, patient=True)
    if not oracle.affordable and not oracle.certified:
        what = f"judging a {L} x {K} matrix densely"
        require_memory(dense_svd_bytes(*oracle.solved, 8), what, remedy)


class Oracle:
    """The reference's results in float64, in units of `unit`.

    The unit is a power of two near the largest magnitude, so dividing by it is exact and no
    square overflows. A large matrix is reduced as far as its data repeat, and its products and
    averages are plain correlations. If it is still large, its leading triples are certified.
    A `patient` oracle is limited by memory alone, and not by work.
    """

    def __init__(self, case: Case, patient: bool = False) -> None:
        self.case, self._patient = case, patient
        self.unit = math.ldexp(1.0, max(math.frexp(abs(case.data).max())[1] - 1, -1022))
        self.data = case.data / self.unit
        entries = math.prod(case.matrix_shape)
        self.large = entries > _EXPLICIT or entries * case.rank > _EXPLICIT_IN_ALL

    @cached_property
    def _reduction(self) -> PeriodicReduction:
        return PeriodicReduction(self.case, self.case.rank + SPARE)

    @cached_property
    def products(self) -> Correlation:
        return Correlation(self.data, self.case.sides)

    @property
    def solved(self) -> tuple[int, int]:
        """The shape of the matrix that goes to LAPACK."""
        return self._reduction.shape if self.large else self.case.matrix_shape

    @property
    def _work(self) -> int:
        return math.prod(self.solved) * min(self.solved)

    @property
    def affordable(self) -> bool:
        """Whether LAPACK may be given that matrix."""
        fits = dense_svd_bytes(*self.solved, 8) <= get_settings().memory_limit
        return fits and (self._patient or self._work <= _AFFORDED)

    @cached_property
    def certified(self) -> Factors | None:
        """The leading triples, where LAPACK would be slow and they can be certified."""
        steps = int(np.clip(_ITERATION * (1 + 5 * self._patient) / self.data.size, *_STEPS))
        if self._work <= _CERTIFIED or 2 * self.case.rank > steps:
            return None
        return leading_triples(self.products, self.case.rank, steps)

    @property
    def known(self) -> bool:
        """Whether it has the triples."""
        return self.affordable or self.certified is not None

    def matrix(self) -> Any:
        """X, or for a large one what multiplies like it. It is not kept, since oracles are."""
        return self.products if self.large else reference.embed(self.data, self.case.sides)

    @cached_property
    def weights(self) -> Array:
        return weights(self.data.shape, self.case.sides)

    @cached_property
    def triples(self) -> Factors:
        """The singular values and the leading vectors.

        The values that are left out are zero. Or if the triples are certified, the last value
        bounds them, which only widens the bounds.
        """
        kept = self.case.rank + SPARE
        assume(self.known)
        if self.certified:
            return self.certified
        if self.large:
            return self._reduction.triples(self.unit, kept)
        operator = reference.DenseOperator(self.data, self.case.sides)
        found = reference.lapack_svd(operator, min(operator.shape))
        return found.sigma, found.U[:, :kept].copy(), found.V[:, :kept].copy()

    @property
    def sigma(self) -> Array:
        return self.triples[0]

    @cached_property
    def leading(self) -> Factors:
        """The first `rank` triples."""
        (sigma, U, V), k = self.triples, self.case.rank
        return sigma[:k], U[:, :k], V[:, :k]

    @cached_property
    def components(self) -> Array:
        return self.each(*self.leading)

    @property
    def signal(self) -> Array:
        """The sum of the components, in the data's own units."""
        return self.series(*self.leading) * self.unit

    def series(self, sigma: Array, U: Array, V: Array) -> Array:
        """The average of U diag(sigma) Vᵀ. Vectors beyond the values are left out."""
        U, V = U[:, : len(sigma)] * sigma, V[:, : len(sigma)]
        if self.large:
            return self.products.average(U, V)
        shape, sides = self.data.shape, self.case.sides
        if len(U) > len(V):  # The reference loops over rows, so give it the few long ones.
            U, V, sides = V, U, tuple(N - L + 1 for N, L in zip(shape, sides, strict=True))
        return reference.average(U @ V.T, shape, sides)

    def each(self, sigma: Array, U: Array, V: Array) -> Array:
        """The component of each of these triples."""
        return np.array([self.series(sigma[[i]], U[:, i:], V[:, i:]) for i in range(len(sigma))])


_shared = lru_cache(maxsize=2048)(Oracle)


def oracle_for(case: Case, patient: bool) -> Oracle:
    """The oracle of a case. A short one serves every later check too."""
    short = case.data.size * (case.rank + SPARE) <= 20_000
    return (_shared if short else Oracle)(case, patient)
