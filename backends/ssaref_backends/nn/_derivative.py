"""The derivative of a group's part of a matrix, without the matrix.

That part is P X, where P = Σ uᵢ uᵢᵀ over the group. Along a direction W it changes by

    Σ uᵢ (Wᵀuᵢ + Xᵀzᵢ)ᵀ + σᵢ zᵢ vᵢᵀ,    zᵢ = Σⱼ uⱼ uⱼᵀ (σᵢ W vᵢ + X Wᵀuᵢ) / (σᵢ² - σⱼ²),

where j runs over the components outside the group. Vectors that turn within the group leave P as
it is, so no gap between two of its values appears. This map from W is its own adjoint.
"""

from collections.abc import Iterator

import numpy as np

from ssaref.errors import ConvergenceError
from ssaref.protocols import Array
from ssaref_backends._circulant.operator import NativeOperator
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.correction import outside, solve_shifted
from ssaref_backends._krylov.products import Products, solving


def derivative_terms(
    X: NativeOperator, W: NativeOperator, sigma: Array, U: Native, V: Native, group: list[int]
) -> Iterator[tuple[Native, Native]]:
    """The factors of each outer product in that sum, with a row for each member of the stacks.

    `sigma` (members, k), U (members, k, L) and V (members, k, K) are X's leading triples, L ≤ K.
    """
    engine, (members, k) = X.engine, sigma.shape
    others = ~np.isin(np.arange(k), group)

    def parts(rows: Native, basis: Native) -> Array:
        return engine.get(engine.matmul(basis, rows[:, :, None])[:, :, 0])

    def combined(amounts: Array, basis: Native) -> Native:
        return engine.matmul(engine.put(amounts[:, None]), basis)[:, 0]

    for i in group:
        own = sigma[:, i : i + 1]
        Wv, Wu = (engine.empty(members, side) for side in X.shape)
        W.multiply(1, V[:, i], Wv)
        W.multiply(0, U[:, i], Wu)
        # The terms of the triples at hand are written out: a product would lose eps·σ₁ in each.
        amounts = own * parts(Wv, U) + sigma * parts(Wu, V)
        amounts /= np.where(others, (own - sigma) * (own + sigma), np.inf)
        z, Xz = combined(amounts, U), combined(amounts * sigma, V)
        if k < X.shape[0]:
            with solving(X, k, members) as products:
                given = engine.put(own) * Wv + products.apply(1, outside(engine, Wu, V))
                rest = _beyond(products, sigma[:, i], sigma[:, 0], U, given)
                z += rest
                Xz += products.apply(0, rest)
        yield U[:, i], Wu + Xz
        yield z * engine.put(own), V[:, i]


def _beyond(products: Products, sigma: Array, top: Array, U: Native, given: Native) -> Native:
    """(σ² - X Xᵀ)⁻¹ at right angles to U, where it is positive definite, times the rows given.

    The triples have residuals of tolerance·σ₁, where σ₁ is `top`. So the rows are known only to
    that share of σ, and the solve goes no further: rounding would not let it.
    """
    engine = products.engine
    given = outside(engine, given, U)
    # Unit rows keep the squares of small residuals within the range of float32.
    norms = np.sqrt(engine.dots(given, given))[:, None]
    given *= engine.put(1 / (norms + (norms == 0)))
    found, goals = given * 0, products.tolerance * top / sigma
    if not solve_shifted(products, sigma, U, given, goals, found):
        raise ConvergenceError(
            "the gradient did not converge, since rounding hides the gap under the group: put the "
            'next component in the group too, or use dtype="float64"'
        )
    return outside(engine, found, U) * engine.put(norms)
