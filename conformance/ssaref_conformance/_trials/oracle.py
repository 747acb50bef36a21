"""What the reference says about one case. Nothing here touches a fast backend."""

import math
from functools import cached_property, lru_cache

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref.toolkit import dense_svd_bytes, require_memory
from ssaref_conformance._cases.case import Case

# Vectors kept beyond the rank, so that a cluster which the rank cuts can be seen whole.
SPARE = 32


def require_room(L: int, K: int, remedy: str = "certify the result instead") -> None:
    """Refuse a matrix that is too large for the dense reference."""
    require_memory(dense_svd_bytes(L, K, 8), f"judging a {L} x {K} matrix densely", remedy)


class Oracle:
    """The reference's results in float64, in units of `unit`.

    The unit is a power of two near the largest magnitude, so dividing by it is exact and no
    square overflows.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.unit = math.ldexp(1.0, max(math.frexp(abs(case.data).max())[1] - 1, -1022))
        self.data = case.data / self.unit

    def matrix(self) -> Array:
        """X, built anew each time because oracles are cached and it is large."""
        return reference.embed(self.data, self.case.sides)

    @cached_property
    def weights(self) -> Array:
        """How many entries of X hold each point, counted."""
        points = np.arange(self.data.size, dtype=float).reshape(self.data.shape)
        entries = reference.embed(points, self.case.sides).astype(np.intp)
        return np.bincount(entries.ravel()).reshape(self.data.shape).astype(float)

    @cached_property
    def triples(self) -> tuple[Array, Array, Array]:
        """Every singular value, and the leading vectors."""
        operator = reference.DenseOperator(self.data, self.case.sides)
        found = reference.lapack_svd(operator, min(operator.shape))
        kept = self.case.rank + SPARE
        return found.sigma, found.U[:, :kept].copy(), found.V[:, :kept].copy()

    @property
    def sigma(self) -> Array:
        return self.triples[0]

    @cached_property
    def components(self) -> Array:
        sigma, U, V = self.triples
        return self.each(sigma[: self.case.rank], U, V)

    def average(self, Y: Array) -> Array:
        """The reference's averaging of any L x K matrix."""
        shape, sides = self.data.shape, self.case.sides
        if len(Y) > Y.shape[1]:  # The reference loops over rows, so give it the few long ones.
            Y, sides = Y.T, tuple(N - L + 1 for N, L in zip(shape, sides, strict=True))
        return reference.average(Y, shape, sides)

    def each(self, sigma: Array, U: Array, V: Array) -> Array:
        """The component of each of these triples."""
        return np.array([self.average(np.outer(s * U[:, i], V[:, i])) for i, s in enumerate(sigma)])


_shared = lru_cache(maxsize=2048)(Oracle)


def oracle_for(case: Case) -> Oracle:
    """The oracle of a case. One no larger than the generated ones serves every later check too."""
    return _shared(case) if case.data.size * (case.rank + SPARE) <= 100_000 else Oracle(case)
