"""``rank="auto"``: the triples that stand above the noise, from any solver."""

from dataclasses import replace

import numpy as np

from ssaref._data.geometry import matrix_shape
from ssaref._factors.noise_level import noise_level
from ssaref._runtime.memory import require_memory
from ssaref._settings.parts import Parts
from ssaref._settings.sources import pinned
from ssaref.errors import ConfigurationError
from ssaref.protocols import Array, Shape, TrajectoryOperator, Triples, TruncatedSVD, capability

MOST = 200
_FIRST_TRY = 8


def above_noise(values: Array, window: Shape, parts: Parts) -> Triples:
    """The bare triples of validated data in the working precision."""
    L, K = matrix_shape(values.shape, window)
    # The periodogram or the operator, and for each triple its vectors and a solver's work.
    fixed, each = 8 * 8 * values.size, 3 * (L + K) * values.itemsize

    def require_room(rank: int) -> None:
        what = f'rank="auto" with {rank} or more components of a {L} x {K} matrix'
        require_memory(fixed + rank * each, what, "give a rank")

    with pinned(parts.settings):
        require_room(1)
        most = min(L, K, MOST, (parts.settings.memory_limit - fixed) // each)
        if dimension := parts.settings.krylov_dimension:  # It must exceed the rank by 3.
            most = min(most, max(1, dimension - 3))
        level, operator = noise_level(values, window), parts.operator(values, window)
        solve = capability(parts.solver, "solve_above")
        found: Triples = (
            solve(operator, level, most)
            if solve
            else _by_doubling(parts.solver, operator, level, most)
        )
        if len(found.sigma) == most < min(L, K, MOST) and found.sigma[-1] > level:
            require_room(most + 1)
            raise ConfigurationError(
                f'krylov_dimension={dimension} is too small for rank="auto", which has found '
                f"{most} components and may find more: raise it, or give a rank"
            )
        return found


def _by_doubling(
    solver: TruncatedSVD, operator: TrajectoryOperator, level: float, most: int
) -> Triples:
    rank = min(_FIRST_TRY, most)
    found = solver(operator, rank)
    while rank < most and found.sigma[-1] > level:
        rank, spent = min(2 * rank, most), found.products
        found = solver(operator, rank)
        found = replace(found, products=spent + found.products)
    kept = slice(max(1, int(np.sum(np.asarray(found.sigma) > level))))
    residuals = None if found.residuals is None else found.residuals[kept]
    sigma, U, V = found.sigma[kept], found.U[:, kept], found.V[:, kept]
    return replace(found, sigma=sigma, U=U, V=V, residuals=residuals, disposable=False)
