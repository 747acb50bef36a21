"""The solver "auto": the quickest of the others that meets the contract."""

from dataclasses import dataclass
from typing import Any

from ssaref import get_settings
from ssaref.protocols import TrajectoryOperator, Triples, TruncatedSVD, capability
from ssaref.toolkit import dense_svd_bytes, serial_blas
from ssaref_backends._dense import lapack
from ssaref_backends._solvers.cross_product import cross_product, cross_product_bytes
from ssaref_backends._solvers.lanczos import lanczos


@dataclass(frozen=True)
class Auto:
    """A `TruncatedSVD` that chooses by size alone; the manual has the measurements."""

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        return _choose(operator, rank)(operator, rank)

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        if rank > 10 and _choose(operator, rank) is not lanczos:  # One by one is quicker.
            return [None] * int(operator.members)
        return lanczos.solve_stack(operator, rank)


def _choose(operator: TrajectoryOperator, rank: int) -> TruncatedSVD:
    (L, K), itemsize = sorted(operator.shape), operator.dtype.itemsize
    limit = get_settings().memory_limit
    near_full = 3 * rank >= L
    crossed = (
        capability(operator, "hankel_series") is not None
        and (near_full or 1500 * rank * (K + 4000) >= L**3)
        and cross_product_bytes(L, K, rank, itemsize) <= limit
    )
    if dense_svd_bytes(L, K, itemsize) <= limit:
        if L * L * K <= 2 * 10**5:
            return _small_lapack
        if near_full and (K <= 2 * L or not crossed):
            return lapack
    return cross_product if crossed else lanczos


def _small_lapack(operator: TrajectoryOperator, rank: int) -> Triples:
    with serial_blas():  # Waking BLAS's threads can take a thousand times as long as the work.
        return lapack(operator, rank)


auto = Auto()
