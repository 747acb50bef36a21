"""What the reference says about one case. Nothing here touches a fast backend."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref.toolkit import dense_svd_bytes, require_memory
from ssaref_conformance._cases.case import Case
from ssaref_conformance._trials.folding import Fold
from ssaref_conformance._trials.products import Trajectory

# Vectors kept beyond the rank, so that a cluster which the rank cuts can be seen whole.
SPARE = 8
# The most entries of a matrix, and of all its elementary ones, that are handled one by one.
_EXPLICIT, _EXPLICIT_IN_ALL = 2**17, 2**20


def require_room(case: Case, remedy: str = "certify the result instead") -> None:
    """Refuse a case that is too large for the reference."""
    (L, K), oracle = case.matrix_shape, Oracle(case)
    require_memory(
        dense_svd_bytes(*oracle.solved, 8), f"judging a {L} x {K} matrix densely", remedy
    )
    what = f"judging {case.rank} components of {case.data.size} points"
    require_memory(8 * (12 * case.rank + 32) * case.data.size, what, "ask for fewer")


def quick(L: int, K: int) -> bool:
    """Whether a dense SVD of this size takes about a second at most."""
    return L * K <= 2_000_000 and L * K * min(L, K) <= 1e9


class Oracle:
    """The reference's results in float64, in units of `unit`.

    The unit is a power of two near the largest magnitude, so dividing by it is exact and no
    square overflows. A large matrix is folded as far as its data repeat, and its products and
    averages are plain correlations.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.unit = math.ldexp(1.0, max(math.frexp(abs(case.data).max())[1] - 1, -1022))
        self.data = case.data / self.unit
        entries = math.prod(case.matrix_shape)
        self.large = entries > _EXPLICIT or entries * case.rank > _EXPLICIT_IN_ALL

    @cached_property
    def _fold(self) -> Fold:
        return Fold(self.case, self.case.rank + SPARE)

    @cached_property
    def products(self) -> Trajectory:
        return Trajectory(self.data, self.case.sides)

    @property
    def solved(self) -> tuple[int, int]:
        """The shape of the matrix that goes to LAPACK."""
        return self._fold.shape if self.large else self.case.matrix_shape

    def matrix(self) -> Any:
        """X, or for a large one what multiplies like it. It is not kept, since oracles are."""
        return self.products if self.large else reference.embed(self.data, self.case.sides)

    @cached_property
    def weights(self) -> Array:
        """How many entries of X hold each point, counted."""
        if self.large:
            return self.products.weights
        points = np.arange(self.data.size, dtype=float).reshape(self.data.shape)
        entries = reference.embed(points, self.case.sides).astype(np.intp)
        return np.bincount(entries.ravel()).reshape(self.data.shape).astype(float)

    @cached_property
    def triples(self) -> tuple[Array, Array, Array]:
        """The singular values, after which all are zero, and the leading vectors."""
        kept = self.case.rank + SPARE
        if self.large:
            return self._fold.triples(self.unit, kept)
        operator = reference.DenseOperator(self.data, self.case.sides)
        found = reference.lapack_svd(operator, min(operator.shape))
        return found.sigma, found.U[:, :kept].copy(), found.V[:, :kept].copy()

    @property
    def sigma(self) -> Array:
        return self.triples[0]

    @cached_property
    def components(self) -> Array:
        sigma, U, V = self.triples
        return self.each(sigma[: self.case.rank], U, V)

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


def oracle_for(case: Case) -> Oracle:
    """The oracle of a case. A short one serves every later check too."""
    return _shared(case) if case.data.size * (case.rank + SPARE) <= 20_000 else Oracle(case)
