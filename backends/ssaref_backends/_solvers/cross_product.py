"""The solver "cross-product": eigenvectors of XXᵀ (paper, section 3), refined against X itself."""

import numpy as np

from ssaref.protocols import Array, TrajectoryOperator, Triples, capability
from ssaref.toolkit import lag_matrix, require_memory
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.rayleigh_ritz import refined
from ssaref_backends._krylov.spectrum import Spectrum
from ssaref_backends._solvers.gram import solve_gram

_SURELY_ROUGH = 16


def cross_product(operator: TrajectoryOperator, rank: int) -> Triples:
    """A `TruncatedSVD` for matrices with one short side.

    Squaring blurs the eigenvalues by eps·σ₁². Where that hides which values are the leading ones,
    or refinement does not reach the tolerance, "gram" takes over and `method` says so.
    """
    with solving(operator, rank) as products:
        L, K = products.sizes
        require_memory(
            cross_product_bytes(L, K, rank, products.engine.dtype.itemsize),
            f"the {L} x {L} cross product",
            'use the solver "gram" or "lanczos"',
        )
        return _solve(products, rank) or solve_gram(products, rank, "cross-product, then gram")


def cross_product_bytes(L: int, K: int, rank: int, itemsize: int) -> int:
    """XXᵀ with its eigenvectors and workspace, and three blocks of vectors."""
    return 4 * 8 * L**2 + 3 * rank * (L + K) * itemsize


def _solve(products: Products, rank: int) -> Triples | None:
    engine, L = products.engine, products.sizes[0]
    spectrum = Spectrum(_matrix(products))
    values, vectors = spectrum.leading(rank + 1)
    # Each entry carries up to L roundings, and there are L in a row.
    blur = 4 * L * engine.eps * values[0]
    if rank < L and values[rank - 1] - values[rank] <= blur:
        return None

    def newton(sigma: Array, U: Native, misfits: Native) -> Native:
        nonlocal values, vectors
        if len(values) < L:
            values, vectors = spectrum.leading(L)
        others, gaps = vectors[:, rank:], values[:rank, None] - values[rank:]
        return engine.put(sigma[:, None] * (engine.get(misfits) @ others) / gaps @ others.T)

    left = engine.put(np.ascontiguousarray(vectors[:, :rank].T))
    # The residuals are up to eps·σ₁²/σ. Far past the tolerance, a correction is sure to be needed.
    sigma = np.sqrt(np.maximum(values[:rank], 0))
    rough = rank < L and engine.eps * sigma[0] > _SURELY_ROUGH * products.tolerance * sigma[-1]
    found = refined(products, left, newton, sigma if rough else None)
    return products.triples(*found, "cross-product") if found else None


def _matrix(products: Products) -> Array:
    """A Aᵀ in float64."""
    engine, (L, K) = products.engine, products.sizes
    if (series := capability(products.operator, "hankel_series")) is not None:
        x = series / series.dtype.type(products.scales[0])
        first = engine.get(products.apply(1, engine.put(x[None, :K])))
        return lag_matrix(x[:, None], (L, 1), first)
    products.limit += 2 * L  # A fixed cost, which says nothing about convergence.
    matrix = engine.empty(L, L)
    (products.quick_gram or products.gram)(engine.put(np.eye(L)), matrix)
    return engine.get(matrix).astype(np.float64, copy=False)
