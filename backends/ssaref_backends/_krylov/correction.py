"""How left vectors move: (σ² - A Aᵀ) δ = b, at right angles to them, by conjugate residuals."""

from itertools import count

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref_backends._engine_base import Engine, Native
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
        values = sigma[some]
        given = misfits[some] * products.engine.put(values[:, None])
        solve_shifted(products, values, U, given, goal * values, steps[some], rough=True)
    return steps


def outside(engine: Engine, rows: Native, U: Native) -> Native:
    """The rows less their parts in U, which is (k, n) for all or (rows, k, n) with one for each."""
    stacked = rows[:, None] if U.ndim == 3 else rows
    return rows - engine.matmul(engine.matmul(stacked, U.swapaxes(-1, -2)), U).reshape(rows.shape)


def solve_shifted(
    products: Products,
    sigma: Array,
    U: Native,
    given: Native,
    goals: Array,
    steps: Native,
    *,
    rough: bool = False,
) -> bool:
    """Add δ to `steps` for each row b that is `given`. Return whether all residuals met `goals`.

    U, as `outside` takes it, must hold every vector whose value is σ or more. The rows step
    together, and each leaves when it is done. A `rough` solve, whose result is checked anyway,
    gives up early. Any other goes on for as long as the budget of products lasts.
    """
    engine = products.engine

    def times(rows: Native, factors: Array) -> Native:
        return rows * engine.put(factors[:, None])

    going: NDArray[np.intp] = np.arange(len(sigma))
    rest, solved = outside(engine, given, U), True
    direction, image, energy = rest * 0, rest * 0, np.full(len(sigma), np.inf)
    for _ in range(_MOST_STEPS) if rough else count():
        late = engine.dots(rest, rest) > goals**2
        # Without energy, rounding has hidden the gap under a value.
        stay = np.flatnonzero(late & (energy > 0))
        solved &= len(stay) == np.count_nonzero(late)
        if not len(stay):
            return solved
        if len(stay) < len(going):
            going, sigma, goals, energy = going[stay], sigma[stay], goals[stay], energy[stay]
            rest, direction, image = rest[stay], direction[stay], image[stay]
            if U.ndim == 3:
                products, U = products.select(stay), U[stay]
        (products.quick_gram or products.gram)(rest, moved := engine.empty(*rest.shape))
        moved = times(rest, sigma**2) - outside(engine, moved, U)
        energy, before = np.maximum(engine.dots(rest, moved), 0), energy
        direction = rest + times(direction, energy / before)
        image = moved + times(image, energy / before)
        squares = engine.dots(image, image)
        length = energy / (squares + (squares == 0))
        steps[going] += times(direction, length)
        rest -= times(image, length)
        if not rough:  # Or each step multiplies what rounding left along U by eps·σ₁² / σ².
            rest = outside(engine, rest, U)
    return False
