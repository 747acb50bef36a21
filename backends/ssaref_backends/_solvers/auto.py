"""The solver "auto": whichever of the others a model of their costs expects to be the quickest."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssaref import get_settings
from ssaref.protocols import Array, TrajectoryOperator, Triples, TruncatedSVD, capability
from ssaref.toolkit import dense_svd_bytes, serial_blas
from ssaref_backends._dense import lapack
from ssaref_backends._krylov.spectrum import are_few
from ssaref_backends._krylov.symmetric import is_symmetric
from ssaref_backends._solvers.cross_product import cross_product, cross_product_bytes
from ssaref_backends._solvers.gram import gram
from ssaref_backends._solvers.near import solve_near
from ssaref_backends._solvers.symmetric import symmetric

# A dense eigenproblem always takes its full time, and twice over if the vectors need correcting,
# while Lanczos is far quicker than its estimate on all data but noise.
_CAUTION = 2


@dataclass(frozen=True)
class Auto:
    """A `TruncatedSVD` that chooses by sizes and capabilities, never by timing or by the data."""

    disposable = True

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        return choose(operator, rank)(operator, rank)

    def solve_above(self, operator: TrajectoryOperator, level: float, most: int) -> Triples:
        return symmetric.solve_above(operator, level, most)

    def solve_near(self, operator: TrajectoryOperator, start: Array) -> Triples:
        cold = choose(operator, rank := start.shape[1])
        # A dense solver has no use for a start, and is chosen only where it is very quick.
        is_dense = cold in (_small_lapack, cross_product)
        return cold(operator, rank) if is_dense else solve_near(cold, operator, start)

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        (L, K), members = sorted(operator.shape), int(operator.members)
        steps = _steps(L, rank)
        if _cheapest(operator, rank, quick=True)[1] < 500 + steps * (L + K + steps * L / 40) / 80:
            return [None] * members  # One by one is quicker.
        return stacked_lanczos(operator, rank)


def stacked_lanczos(operator: Any, rank: int) -> list[Triples | None]:
    """The triples of each member, or None, by the quickest Lanczos run that resolves them."""
    L, K = operator.shape
    if L == K and is_symmetric(operator):
        return symmetric.solve_stack(operator, rank)
    # Those whose values are too far apart for one run on XXᵀ go through a run on X together.
    found = gram.solve_stack(operator, rank)
    rest = np.flatnonzero([triples is None for triples in found])
    if len(rest) == len(found):
        return symmetric.solve_stack(operator, rank)
    if len(rest) > 2 and (select := capability(operator, "select_members")):
        for member, triples in zip(rest, symmetric.solve_stack(select(rest), rank), strict=True):
            found[member] = triples
    return found


def choose(operator: TrajectoryOperator, rank: int) -> TruncatedSVD:
    """The solver for one matrix."""
    solver = _cheapest(operator, rank, quick=True)[0]
    # An operator sets its Gram product up when it is asked, so ask only if it would be used.
    uses_gram = solver is gram or (solver is cross_product and not _is_series(operator))
    if uses_gram and not capability(operator, "gram_product"):
        return _cheapest(operator, rank, quick=False)[0]
    return solver


def _cheapest(
    operator: TrajectoryOperator, rank: int, *, quick: bool
) -> tuple[TruncatedSVD, float]:
    """The solver that fits in memory and should take the fewest microseconds, and how many.

    `quick` is whether there is a Gram product. The constants are fitted to the benchmark's table of
    solvers. The rank's products that give V are left out where every solver takes them.
    """
    (L, K), itemsize = sorted(operator.shape), operator.dtype.itemsize
    limit, steps = get_settings().memory_limit, _steps(L, rank)
    plain = 0 if quick else (K - L) / 80  # What two plain products take beyond a quick one.
    costs: dict[TruncatedSVD, float] = {gram: 1000 + steps * (60 + L / 20 + plain + steps / 10)}
    if is_symmetric(operator):
        costs[symmetric] = 0.8 * costs[gram] + (_svd(steps, steps) if K > L else 0)
    if dense_svd_bytes(L, K, itemsize) <= limit:
        costs[_small_lapack if L * L * K <= 2 * 10**6 else lapack] = 300 + _svd(L, K)
    # The smallest values of a nearly square matrix are too small to be squared.
    if cross_product_bytes(L, K, rank, itemsize) <= limit and (3 * rank < L or K > 2 * L):
        pairs = L**2 * (0.08 + L / 7000)
        if are_few(rank + 1, L):
            pairs = L**2 * (0.03 + L / 12_000) + 0.17 * rank * L
        cost = 700 + pairs + (0 if _is_series(operator) else L * (plain + L / 50))
        if cost + _CAUTION * pairs < costs[gram]:
            costs[cross_product] = cost
    return min(costs.items(), key=lambda item: item[1])


def _steps(L: int, rank: int) -> float:
    """How many steps a run and its search for ties take, if the rank reaches into the noise."""
    return min(1.2 * L, 20 + 5 * rank + 10 * math.sqrt(rank))


def _svd(L: float, K: float) -> float:
    return L * K * (0.02 + L / 2000) + 0.1 * L**2


def _is_series(operator: TrajectoryOperator) -> bool:
    return capability(operator, "hankel_series") is not None


def _small_lapack(operator: TrajectoryOperator, rank: int) -> Triples:
    L, K = operator.shape
    with serial_blas():  # Waking BLAS's threads can take a thousand times as long as the work.
        if K <= 2 * L:
            return lapack(operator, rank)
        found = lapack(_Transposed(operator), rank)  # LAPACK is twice as quick on a tall matrix.
    return replace(found, U=found.V, V=found.U)


class _Transposed:
    """Xᵀ. The reference does not turn X itself, since that would change how it mixes ties."""

    def __init__(self, operator: TrajectoryOperator) -> None:
        self.shape, self.dtype, self._operator = operator.shape[::-1], operator.dtype, operator

    def matvec(self, v: Array) -> Array:
        return self._operator.rmatvec(v)

    def rmatvec(self, u: Array) -> Array:
        return self._operator.matvec(u)


auto = Auto()
