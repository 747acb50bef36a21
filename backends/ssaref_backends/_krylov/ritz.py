"""Ritz triples: the SVD of the bidiagonal matrix, and stepping until the wanted ones converge."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dstebz, dstein

from ssaref.protocols import Array
from ssaref_backends._krylov.recurrence import Recurrence

_SUSPECTS = 5  # Beside the last triple, its neighbours: in a close pair either can lag.
_CHEAP_SVD = 16  # Up to this many steps, the SVD costs no more than watching one triple.


@dataclass(frozen=True, eq=False)
class Ritz:
    """B = Y diag(sigma) Zᵀ for each member. Triple i has A v - σ u = rho[i] u[m], and Aᵀu = σ v."""

    sigma: Array
    Y: Array
    Z: Array
    rho: Array

    def excess(self, wanted: int, tolerance: float) -> Array:
        """The leading residuals over what is allowed: at most 1 means converged."""
        allowed = np.maximum(tolerance * self.sigma[:, :1], np.finfo(float).tiny)
        excess: Array = np.abs(self.rho[:, :wanted]) / allowed
        return excess


def converge(recurrence: Recurrence, wanted: int) -> Ritz:
    """Step until every member's leading triples have converged, or the basis is full.

    An SVD of B costs O(m³), more than the steps of a short series. So the triples likeliest to be
    the slowest are watched one at a time, in O(m), and the SVD waits until they have converged.
    """
    tolerance, members = recurrence.products.tolerance, recurrence.products.members
    last = range(max(0, wanted - 1 - _SUSPECTS // members), wanted)
    suspects = [(member, index) for member in range(members) for index in last]
    due = max(wanted, recurrence.steps + 1)
    while True:
        while recurrence.steps < min(due, recurrence.dimension):
            recurrence.step()
        m, excess = recurrence.steps, 0.0
        full = m == recurrence.dimension
        while suspects and not full:
            member, index = suspects[-1]
            excess = _watch(recurrence.e[member, 1 : 2 * m + 1], index, tolerance)
            if excess > 1:
                break
            suspects = suspects[:-1] if m > _CHEAP_SVD else []
        if excess <= 1:
            ritz = _decompose(recurrence.bidiagonal())
            excesses = ritz.excess(wanted, tolerance)
            excess = float(excesses.max())
            if full or excess <= 1:
                return ritz
            count = min(int(np.sum(excesses > 1)), len(last) * members)
            slowest = np.argsort(excesses, axis=None)[-count:]
            suspects = [divmod(int(flat), wanted) for flat in slowest]
        # A run that has taken many steps gains digits slowly, so the next look can wait.
        due = m + 1 + int(math.log10(excess) * m / 200)


def _decompose(bidiagonal: Array) -> Ritz:
    B, beta = bidiagonal[:, :-1], bidiagonal[:, -1, -1:]
    try:
        Y, sigma, Zt = np.linalg.svd(B)
    except np.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR does not.
        factors = zip(*(scipy.linalg.svd(one, lapack_driver="gesvd") for one in B), strict=True)
        Y, sigma, Zt = map(np.array, factors)
    return Ritz(sigma, Y, Zt.swapaxes(1, 2), beta * Zt[:, :, -1])


def _watch(e: Array, index: int, tolerance: float) -> float:
    """One triple's excess, or 0 where only the SVD can tell.

    B's singular values are the eigenvalues of the tridiagonal matrix with a zero diagonal and e
    beside it, whose eigenvectors interleave y and z.
    """
    if not e[-1]:
        return 0
    n, diagonal, beside = len(e), np.zeros(len(e)), e[:-1]
    _, values, blocks, splits, failed = dstebz(
        diagonal, beside, 2, 0, 0, n - index, n - index, 0, "B"
    )
    if failed:
        return 0
    vector, failed = dstein(diagonal, beside, values[:1], blocks, splits)
    if failed:
        return 0
    residual, largest = e[-1] * abs(vector[-1, 0]) * math.sqrt(2), e.max()
    if 1 < residual / (tolerance * largest) < 2:  # σ₁ is up to twice the largest entry.
        largest = dstebz(diagonal, beside, 2, 0, 0, n, n, 1e-3 * largest, "B")[1][0] or largest
    return float(residual / (tolerance * largest))
