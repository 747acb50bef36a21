"""A Newton step for left vectors that a squared matrix gave, by conjugate residuals."""

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products
from ssaref_backends._runs import runs

_MOST_STEPS = 100
_BLOCK_ENTRIES = 2**14  # Short rows go together, to hide Python, while they fit in the cache.


def newton_step(products: Products, sigma: Array, U: Native, misfits: Native) -> Native:
    """Solve (σ² - A Aᵀ) δ = σ r at right angles to U, for each row, until r is within tolerance.

    The residuals r were measured on A itself, and need only shrink by a few digits. So a quick
    Gram product serves here, even if its rounding is what made them.
    """
    # The residuals are checked all together, so each gets its share.
    goal = products.tolerance * min(1, 3 / len(sigma) ** 0.5) * sigma[0]
    steps = misfits * 0
    for some in runs(len(sigma), _BLOCK_ENTRIES // U.shape[1]):
        _solve(products, sigma[some], U, misfits[some], goal, steps[some])
    return steps


def _solve(
    products: Products, sigma: Array, U: Native, misfits: Native, goal: float, steps: Native
) -> None:
    """The rows step together, and each leaves when it is done."""
    engine, multiply = products.engine, products.quick_gram or products.gram

    def outside(rows: Native) -> Native:
        return rows - engine.matmul(engine.matmul(rows, U.T), U)

    def times(rows: Native, factors: Array) -> Native:
        return rows * engine.put(factors[:, None])

    going: NDArray[np.intp] = np.arange(len(sigma))
    rest = outside(times(misfits, sigma))
    direction, image, energy = rest * 0, rest * 0, np.full(len(sigma), np.inf)
    for _ in range(_MOST_STEPS):
        # Without energy, rounding has hidden the gap under a value.
        stay = np.flatnonzero((engine.dots(rest, rest) > (goal * sigma) ** 2) & (energy > 0))
        if not len(stay):
            return
        if len(stay) < len(going):
            going, sigma, energy = going[stay], sigma[stay], energy[stay]
            rest, direction, image = rest[stay], direction[stay], image[stay]
        multiply(rest, moved := engine.empty(*rest.shape))
        moved = times(rest, sigma**2) - outside(moved)
        energy, before = np.maximum(engine.dots(rest, moved), 0), energy
        direction = rest + times(direction, energy / before)
        image = moved + times(image, energy / before)
        squares = engine.dots(image, image)
        length = energy / (squares + (squares == 0))
        steps[going] += times(direction, length)
        rest -= times(image, length)
