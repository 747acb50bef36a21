"""The solver "auto": whichever of the others a model of their costs expects to be the quickest."""

import math
from dataclasses import dataclass
from typing import Any

from ssaref import get_settings
from ssaref.protocols import TrajectoryOperator, Triples, TruncatedSVD, capability
from ssaref.toolkit import dense_svd_bytes, serial_blas
from ssaref_backends._dense import lapack
from ssaref_backends._krylov.symmetric import is_symmetric
from ssaref_backends._solvers.cross_product import cross_product, cross_product_bytes
from ssaref_backends._solvers.gram import gram
from ssaref_backends._solvers.lanczos import lanczos
from ssaref_backends._solvers.symmetric import room_for, symmetric


@dataclass(frozen=True)
class Auto:
    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        return _choose(operator, rank)(operator, rank)

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        return gram.solve_stack(operator, rank)


def _choose(operator, rank):
    L, K = sorted(operator.shape)
    if L * L * K <= 5e4:
        return lapack
    if L <= 90 + 3 * rank:
        return cross_product
    if is_symmetric(operator) and (L == K or L > 2000 + 100 * rank):
        return symmetric
    return gram


auto = Auto()
