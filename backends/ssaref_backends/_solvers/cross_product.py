"""The solver "cross-product": eigenvectors of XXᵀ (paper, section 3), refined against X itself."""

from dataclasses import replace

import numpy as np

from ssaref.protocols import Array, TrajectoryOperator, Triples
from ssaref.toolkit import require_memory
from ssaref_backends._krylov.probe import MARGIN
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.rayleigh_ritz import rayleigh_ritz
from ssaref_backends._solvers.lanczos import lanczos

_REFINEMENTS = 3


def cross_product(operator: TrajectoryOperator, rank: int) -> Triples:
    """A `TruncatedSVD` for matrices with one short side.

    Squaring blurs the eigenvalues by eps·σ₁². Where that hides which values are the leading ones,
    or refinement does not reach the tolerance, Lanczos takes over and `method` says so.
    """
    with solving(operator, rank) as products:
        L, K = products.sizes
        require_memory(
            cross_product_bytes(L, K, rank, products.engine.dtype.itemsize),
            f"the {L} x {L} cross product",
            'use the solver "lanczos"',
        )
        if triples := _refined(products, rank):
            return triples
        return replace(lanczos.solve(products, rank), method="cross-product, then lanczos")


def cross_product_bytes(L: int, K: int, rank: int, itemsize: int) -> int:
    """XXᵀ with its eigenvectors and workspace, and three blocks of vectors."""
    return 4 * 8 * L**2 + 3 * rank * (L + K) * itemsize


def _refined(products: Products, rank: int) -> Triples | None:
    engine, L = products.engine, products.sizes[0]
    values, vectors = np.linalg.eigh(_gram(products))  # Unlike SciPy, it releases the GIL.
    values, vectors = values[::-1], vectors[:, ::-1]
    # Each entry carries up to L roundings, and there are L in a row.
    blur = 4 * L * engine.eps * values[0]
    if rank < L and values[rank - 1] - values[rank] <= blur:
        return None
    left, others = np.ascontiguousarray(vectors[:, :rank].T), vectors[:, rank:]
    for _ in range(1 + _REFINEMENTS):
        sigma, U, V, misfit = rayleigh_ritz(products, engine.put(left))
        residuals = np.sqrt(engine.dots(misfit, misfit))
        # These are measured, so they hold the rounding that Lanczos' estimates leave out.
        if residuals.max() <= MARGIN * products.tolerance * sigma[0]:
            return products.triples(sigma, U, V, residuals, "cross-product")
        # A Newton step: solve (XXᵀ - σ²) δ = -σ r on the other eigenvectors.
        steps = (
            sigma[:, None] * (engine.get(misfit) @ others) / (values[:rank, None] - values[rank:])
        )
        left = np.linalg.qr((engine.get(U) + steps @ others.T).T)[0].T
    return None


def _gram(products: Products) -> Array:
    """A Aᵀ in float64; only its lower triangle is sure to be filled."""
    engine, (L, K) = products.engine, products.sizes

    def columns(start: int, count: int) -> Array:
        units = engine.put(np.eye(count, L, start))
        return engine.get(products.apply(1, products.apply(0, units))).T

    if products.series is None:
        products.limit += 2 * L  # A fixed cost, which says nothing about convergence.
        step = max(1, 2**20 // K)
        blocks = [columns(start, min(step, L - start)) for start in range(0, L, step)]
        return np.hstack(blocks).astype(np.float64)
    # Down a diagonal, each entry loses one term of the last and gains another: O(L²) in all.
    x = products.series.astype(np.float64, copy=False)
    head, tail = x[: L - 1] / products.scales[0], x[K:] / products.scales[0]
    first, drift = columns(0, 1)[:, 0], np.zeros(L)
    gram = np.zeros((L, L), order="F")
    gram[:, 0] = first
    for j in range(1, L):
        drift = drift[:-1] + (tail[j - 1] * tail[j - 1 :] - head[j - 1] * head[j - 1 :])
        gram[j:, j] = first[: L - j] + drift
    return gram
