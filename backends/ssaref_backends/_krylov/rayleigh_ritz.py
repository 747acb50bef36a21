"""The best triples within a given left subspace, with measured residuals."""

import numpy as np
import scipy.linalg

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.slabs import gram, transform


def rayleigh_ritz(products: Products, left: Native) -> tuple[Array, Native, Native, Native]:
    """From orthonormal rows, return sigma, U, V with Aᵀ u = σ v, and the rows A v - σ u."""
    engine = products.engine
    images = products.apply(0, left)
    inner = gram(products, images)
    norms = np.sqrt(inner.diagonal())
    cosines = inner / np.outer(norms, norms) if norms.all() else np.ones_like(inner) + 1
    if np.abs(cosines).sum(axis=1).max() < 1.5:
        # Nearly orthogonal rows: Cholesky QR is as accurate as Householder's, and much quicker.
        R = scipy.linalg.cholesky(cosines)
        Z, sigma, Yt = np.linalg.svd(R * norms)
        transform(products, scipy.linalg.solve_triangular(R, Z).T / norms, images, out=images)
        V, rotation = images, engine.put(Yt)
    else:
        V, values, rotation = engine.xp.linalg.svd(images.T, full_matrices=False)
        V, sigma = V.T, engine.get(values).astype(np.float64)
    U = engine.matmul(rotation, left)
    return sigma, U, V, products.apply(1, V) - engine.put(sigma[:, None]) * U
