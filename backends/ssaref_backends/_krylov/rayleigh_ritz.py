"""The best triples within a given left subspace, from A itself, and a check of their residuals."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.probe import MARGIN
from ssaref_backends._krylov.products import Products
from ssaref_backends._krylov.slabs import adjust, gram, transform

Correction: TypeAlias = Callable[[Array, Native, Native], Native]

_REFINEMENTS = 3
_SQUARE_ENOUGH = 16  # In eps. Combining rows that are this near to right angles would not help.


def rayleigh_ritz(products: Products, left: Native) -> tuple[Array, Native, Native]:
    """From orthonormal rows, return sigma, U and V with Aᵀ u = σ v."""
    engine = products.engine
    images = products.apply(0, left)
    inner = gram(products, images)
    norms = np.sqrt(inner.diagonal())
    cosines = inner / np.outer(norms, norms) if norms.all() else np.ones_like(inner) + 1
    if (lead := _askew(cosines, norms, engine.eps)) is not None:
        adjust(products, 1 / norms, np.tril(cosines, -1)[:, :lead] / norms[:lead], images)
        return np.minimum.accumulate(norms), left, images  # Rounding may swap equal values.
    if np.abs(cosines).sum(axis=1).max() < 1.5:
        # Nearly orthogonal rows: Cholesky QR is as accurate as Householder's, and much quicker.
        R = dpotrf(cosines)[0]
        Z, sigma, Yt = np.linalg.svd(R * norms)
        transform(products, dtrtrs(R, Z)[0].T / norms, images, out=images)
        V, rotation = images, engine.put(Yt)
    else:
        V, values, rotation = engine.xp.linalg.svd(images.T, full_matrices=False)
        V, sigma = V.T, engine.get(values).astype(np.float64)
    return sigma, engine.matmul(rotation, left), V


def _askew(cosines: Array, norms: Array, eps: float) -> int | None:
    """How many leading rows to take from the others, or None if that would not be enough.

    Converged vectors need no rotation, and their images lean only towards the dominant ones.
    """
    slants, slack = np.abs(np.tril(cosines, -1)), _SQUARE_ENOUGH * eps
    shares = norms / (norms[0] or 1)
    in_order = norms.all() and (shares - np.minimum.accumulate(shares)).max() <= slack / 2
    if not in_order or (slants * shares[:, None]).max() > slack or slants.max() > eps**0.5 / 8:
        return None
    # A slant that stays adds to the residual, in proportion to the other row's value.
    leaning = np.flatnonzero((slants * np.maximum(shares, 1 / MARGIN) > slack).any(axis=0))
    lead = int(leaning[-1]) + 1 if len(leaning) else 0
    return lead if 2 * lead <= len(norms) else None


def misfits(products: Products, sigma: Array, U: Native, V: Native) -> Native:
    """The rows A v - σ u."""
    return products.apply(1, V) - products.engine.put(sigma[:, None]) * U


def refined(
    products: Products, left: Native, correction: Correction, rough: Array | None = None
) -> tuple[Array, Native, Native, Array] | None:
    """The triples of nearly right left vectors, with a bound on each residual; or None.

    While the residuals r are too large, ``correction(sigma, U, r)`` gives a Newton step for each
    vector: it solves (σ² - A Aᵀ) δ = σ r at right angles to U, roughly. Vectors that are known to
    need that come with their `rough` values, and take a step before any long vector is kept.
    """
    engine = products.engine
    if rough is not None:
        products.gram(left, squares := engine.empty(*left.shape))
        squares -= engine.matmul(engine.matmul(squares, left.T), left)
        each = squares * engine.put(1 / rough[:, None])
        left = orthonormal(products, left + correction(rough, left, each))
    for remaining in range(_REFINEMENTS, -1, -1):
        sigma, U, V = rayleigh_ritz(products, left)
        # These are measured, so they hold the rounding that Lanczos' estimates leave out.
        allowed = MARGIN * products.tolerance * sigma[0]
        if (total := joint_misfit(products, sigma, U, V)) <= allowed:
            return sigma, U, V, np.full(len(sigma), total)
        each = misfits(products, sigma, U, V)
        if (residuals := np.sqrt(engine.dots(each, each))).max() <= allowed:
            return sigma, U, V, residuals
        if not remaining:
            break
        del V
        left = orthonormal(products, U + correction(sigma, U, each))
    return None


def orthonormal(products: Products, rows: Native) -> Native:
    """Orthonormal rows with the same span. Those given may be overwritten."""
    R, failed = dpotrf(gram(products, rows))
    if failed or R.diagonal().max() > 2 * R.diagonal().min():  # They are far from it.
        return products.engine.xp.linalg.svd(rows, full_matrices=False)[2]
    transform(products, dtrtri(R)[0].T, rows, out=rows)
    return rows


def joint_misfit(products: Products, sigma: Array, U: Native, V: Native) -> float:
    """The residual of the triples' sum with random signs, which is about the largest or more."""
    engine = products.engine
    signs = np.where(products.random.random((1, len(sigma))) < 0.5, -1.0, 1.0)
    misfit = products.apply(1, engine.matmul(engine.put(signs), V))
    misfit -= engine.matmul(engine.put(signs * sigma), U)
    return float(np.sqrt(engine.dots(misfit, misfit)[0]))
