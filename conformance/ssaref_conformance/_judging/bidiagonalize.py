"""Certified leading triples of a matrix that is too large for LAPACK.

Golub-Kahan bidiagonalisation, with full reorthogonalisation and no restart, proposes them. Nothing
rests on that iteration: they count only if their residuals, measured afresh, are far under what
any subject is allowed, and the certificate finds no larger value beside them.
"""

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.certificate import deflated, search
from ssaref_conformance._judging.products import Correlation, Factors

_EPS = float(np.finfo(float).eps)
# The triples end where the next value is under this share of the last, so that the search is short.
_GAP = 0.95


def leading_triples(X: Correlation, rank: int, steps: int) -> Factors | None:
    """At least `rank` triples, if so many steps find them. A last value bounds all the others."""
    (L, K), rng = X.shape, np.random.default_rng(X.shape)
    steps, accuracy = min(steps, L - 1, K - 1), _bounds.rounding(L, K, _EPS) / 16
    U, V, B = np.zeros((steps, L)), np.zeros((steps + 1, K)), np.zeros((steps, steps + 1))
    _extend(V, 0, rng.standard_normal(K), 0, rng)
    next_check = rank + 4
    for n in range(1, steps + 1):
        B[n - 1, n - 1] = _extend(U, n - 1, X @ V[n - 1], B.max(), rng)
        B[n - 1, n] = _extend(V, n, X.T @ U[n - 1], B.max(), rng)
        if n < next_check:
            continue
        next_check = min(steps, n + 2 + n // 6)
        P, sigma, Qt = np.linalg.svd(B[:n, :n])
        tolerance = accuracy * sigma[0]
        converged = np.cumprod(abs(B[n - 1, n] * P[-1, :-1]) <= tolerance / 2) > 0
        ends = np.flatnonzero(converged & (sigma[1:] <= _GAP * sigma[:-1] + tolerance)) + 1
        if not (k := next(iter(ends[ends >= rank]), 0)):
            continue
        s, left, right = sigma[:k], U[:n].T @ P[:, :k], V[:n].T @ Qt[:k].T
        residuals = (
            np.linalg.norm(R, axis=0) for R in (X @ right - left * s, X.T @ left - right * s)
        )
        if max(map(max, residuals)) > tolerance:
            return None
        ceiling = min((s[-1] + sigma[k]) / 2, 2 * sigma[k]) + tolerance
        found = search(deflated(X, s, left, right), K, ceiling, rng)
        if found.settled and found.largest <= ceiling:
            return np.append(s, min(ceiling, s[-1])), left, right
        next_check = 2 * n  # The copy of a tie that was missed may yet grow out of rounding.
    return None


def _extend(basis: Array, j: int, w: Array, scale: float, rng: np.random.Generator) -> float:
    """Make row j of the basis from w, and return its length beside the rows before."""
    for _ in range(2):
        w = w - (basis[:j] @ w) @ basis[:j]
    if (length := float(np.linalg.norm(w))) <= 4 * _EPS * scale:  # A breakdown.
        _extend(basis, j, rng.standard_normal(len(w)), 0, rng)
        return 0.0
    basis[j] = w / length
    return length
