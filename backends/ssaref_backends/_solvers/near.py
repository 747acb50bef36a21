"""A warm start: subspace iteration from the vectors of a matrix that is much like this one.

Each half step multiplies the error by the ratio of the first value left out to the last one kept.
The matrices of Cadzow's iteration are nearly of the rank asked for, so two or three are enough.
"""

import math
from dataclasses import replace

import numpy as np

from ssaref.protocols import Array, TrajectoryOperator, Triples, TruncatedSVD
from ssaref_backends._krylov.probe import MARGIN, search_above, threshold
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.rayleigh_ritz import joint_misfit, orthonormal, rayleigh_ritz
from ssaref_backends._solvers.gram import solve_gram

_HALF_STEPS = 6  # Where more would be needed, a solve from nothing is as quick.
_PROBE_STEPS = 12
# From this ratio of the sides on, Lanczos on the short one is quicker, from the sum of the vectors.
_LONG = 4


def solve_near(cold: TruncatedSVD, operator: TrajectoryOperator, start: Array) -> Triples:
    """As many triples as `start` has columns. `cold` finds them if the iteration is slow to."""
    with solving(operator, rank := start.shape[1]) as products:
        L, K = operator.shape
        if K > _LONG * L:
            return solve_gram(
                products, rank, "gram, warm", start=products.engine.put(start.sum(1)[None])
            )
        if found := _iterate(products, start):
            return found
    found = cold(operator, rank)
    return replace(found, products=found.products + products.count)


def _iterate(products: Products, start: Array) -> Triples | None:
    if products.sizes != products.operator.shape:
        products.turn()
    V = rayleigh_ritz(products, orthonormal(products, products.engine.put(start.T) * 1))[2]
    misfit = math.inf
    for left in range(_HALF_STEPS - 2, -1, -1):
        products.turn()
        sigma, U, V = rayleigh_ritz(products, V)
        before, misfit = misfit, joint_misfit(products, sigma, U, V)
        allowed = MARGIN * products.tolerance * sigma[0]
        if misfit <= allowed:
            level = threshold(sigma[None], products.tolerance)
            if not search_above(products, level, sigma[None], U[None], _PROBE_STEPS)[0][0]:
                return None
            return products.triples(sigma, U, V, np.full(len(sigma), misfit), "subspace iteration")
        if misfit * min(misfit / before, 1) ** left > allowed:
            break
    return None
