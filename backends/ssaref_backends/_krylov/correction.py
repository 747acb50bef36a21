"""A Newton step for left vectors that a squared matrix gave, by conjugate residuals."""

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products

_MOST_STEPS = 100


def newton_step(products: Products, sigma: Array, U: Native, misfits: Native) -> Native:
    """Solve (σ² - A Aᵀ) δ = σ r at right angles to U, for each row, until r is within tolerance.

    The residuals r were measured on A itself, and need only shrink by a few digits. So the quick
    Gram product serves here, though its rounding is what made them.
    """
    engine, multiply = products.engine, products.quick_gram
    assert multiply
    # The residuals are checked all together, so each gets its share.
    steps, share = misfits * 0, products.tolerance * min(1, 3 / len(sigma) ** 0.5)
    for i, value in enumerate(sigma.tolist()):

        def shifted(row: Native, square: float = value**2) -> Native:
            image = engine.empty(*row.shape)
            multiply(row, image)
            return row * square - outside(image)

        def outside(row: Native) -> Native:
            return row - engine.matmul(engine.matmul(row, U.T), U)

        rest, goal = outside(misfits[i : i + 1] * value), share * sigma[0] * value
        direction, image, energy = rest * 0, rest * 0, np.inf
        for _ in range(_MOST_STEPS):
            if engine.dots(rest, rest)[0] <= goal**2:
                break
            moved = shifted(rest)
            energy, before = float(engine.dots(rest, moved)[0]), energy
            if energy <= 0:  # Rounding has hidden the gap under this value.
                break
            direction, image = (
                rest + direction * (energy / before),
                moved + image * (energy / before),
            )
            length = energy / float(engine.dots(image, image)[0])
            steps[i : i + 1] += direction * length
            rest -= image * length
    return steps
