"""The search for a singular value that a Krylov method passed over.

One starting vector meets a repeated value once, however small the residuals get. Ties are
ordinary in SSA, so every answer is probed from a second random vector.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.orthogonalize import normalize, orthogonalize
from ssaref_backends._krylov.products import Products

RISK = 1e-8  # The chance that a missed value stays hidden from the probe.
MARGIN = 4  # A value within this many tolerances of the last one found counts as tied with it.


def threshold(sigma: Array, tolerance: float) -> Array:
    """The level that a missed value would pass, given those found along the last axis."""
    return sigma[..., -1] + MARGIN * tolerance * sigma[..., 0]


def search_above(
    products: Products,
    level: Array,
    found: Native,
    steps: int,
    coupling: tuple[Array, Native] | None = None,
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each member: whether M has no eigenvalue above level², and whether `steps` were too few.

    M is P A Aᵀ P, where P removes the left vectors `found` (p, b, L), plus γ q qᵀ for a `coupling`
    (γ / level², q). Lanczos on M makes unit vectors p(M) x from the start x. While the polynomials
    p are positive at level², they grow beyond it, so x's part along any higher eigenvector is at
    most 1 / p(level²). Once that is smaller than a random vector's part could be, there is none.
    """
    engine, L, b = products.engine, products.sizes[0], products.members
    clear: NDArray[np.bool_] = level == 0  # A random vector went to zero, so the matrix is zero.
    if clear.all() or len(found) >= L:
        return np.ones(b, bool), np.zeros(b, bool)
    undecided = ~clear
    inverse = 1 / np.where(clear, 1, level)
    # A uniform vector on the unit cube has density at most √2 along any direction (Ball, 1986),
    # and length at most √L / 2.
    enough = math.sqrt(2 * L) / RISK

    def column(values: Array) -> Native:
        return engine.put(values[:, None])

    x = products.random_rows(b, L)
    normalize(engine, x, orthogonalize(products, x, found))
    previous, w, y = engine.empty(b, L), engine.empty(b, L), engine.empty(b, products.sizes[1])
    previous[...] = 0
    beta: Array
    p, p_previous, beta = np.ones(b), np.zeros(b), np.zeros(b)
    for _ in range(steps):
        products.apply(0, x, out=y)
        alpha = engine.dots(y, y) * inverse**2
        products.apply(1, y, out=w)
        w *= column(inverse**2)
        if coupling:
            along = engine.dots(x, coupling[1])
            alpha += coupling[0] * along**2
            w += column(coupling[0] * along) * coupling[1]
        previous *= column(beta)
        w -= previous
        w -= engine.xp.multiply(x, column(alpha), out=previous)
        growth = (1 - alpha) * p - beta * p_previous
        beta = orthogonalize(products, w, found)
        undecided &= growth > 0
        clear |= undecided & (growth >= enough * beta)
        undecided &= ~clear
        if not undecided.any():
            break
        beta[~undecided] = 0
        p, p_previous = np.divide(growth, beta, out=np.zeros(b), where=undecided), p
        normalize(engine, w, beta)
        previous, x, w = x, w, previous
    return clear, undecided
