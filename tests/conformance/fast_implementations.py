"""Right implementations of SSA with real fast paths, which the suite has to accept.

They share no code with ssaref. Each method looks for the leading left singular vectors of a wide
matrix X (L ≤ K), and `ritz` turns those into triples.
"""

import functools
import inspect

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, signal
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ssaref_conformance import Answer

EPS = np.finfo(float).eps
#: The residual, over σ₁, up to which a triple from an inexact method is accepted.
TOLERANCE = 1e-11


class Hankel:
    """Products with the trajectory matrix, as circular correlations with the series."""

    def __init__(self, series, window):
        self.series = series
        self.shape = (window, len(series) - window + 1)
        self.length = fft.next_fast_len(len(series), real=True)
        self.spectrum = fft.rfft(series, self.length)

    def matvec(self, v):
        full = fft.irfft(self.spectrum * fft.rfft(v.T, self.length).conj(), self.length)
        return full[..., : len(self.series) - len(v) + 1].T.copy(order="K")

    rmatvec = matvec


class OverlapAdd(Hankel):
    """The same products, by overlap-add."""

    def matvec(self, v):
        series = self.series if v.ndim == 1 else self.series[:, None]
        return signal.oaconvolve(series, v[::-1], mode="valid", axes=0)

    rmatvec = matvec


class Deflated:
    """Products with (I - U Uᵀ) X."""

    def __init__(self, X, U):
        self.X, self.U, self.shape = X, U, X.shape

    def matvec(self, v):
        u = self.X.matvec(v)
        return u - self.U @ (self.U.T @ u)

    def rmatvec(self, u):
        return self.X.rmatvec(u - self.U @ (self.U.T @ u))


def weights(L, K):
    """Return the lengths of the anti-diagonals."""
    n = np.arange(1, L + K)
    return np.minimum(np.minimum(n, n[::-1]), min(L, K))


def diagonal_sums(sigma, U, V):
    """Return the anti-diagonal sums of each σ u vᵀ, one a row."""
    N = len(U) + len(V) - 1
    length = fft.next_fast_len(N, real=True)
    return fft.irfft(fft.rfft((U * sigma).T, length) * fft.rfft(V.T, length), length)[:, :N]


def orthonormal(*blocks):
    return linalg.qr(np.hstack(blocks), mode="economic", check_finite=False)[0]


def ritz(X, Q, rank):
    """Return the best triples whose left vectors are in the span of the orthonormal Q."""
    V, sigma, W = linalg.svd(X.rmatvec(Q), full_matrices=False, lapack_driver="gesvd")
    return sigma[:rank], Q @ W[:rank].T, V[:, :rank]


def converged(X, sigma, U, V):
    return np.linalg.norm(X.matvec(V) - U * sigma, axis=0) <= TOLERANCE * sigma[0]


def extend(basis, j, w, rng):
    """Make row j of the basis from w, and return the coordinates of w in rows 0 to j."""
    coordinates = np.zeros(j + 1)
    size = linalg.blas.dnrm2(w)
    # The recurrence puts most of w in the last rows: without that part, one pass usually does.
    for first in (max(j - 3, 0), 0, 0, 0):
        step = basis[first:j] @ w
        w = w - step @ basis[first:j]
        coordinates[first:j] += step
        before, size = size, linalg.blas.dnrm2(w)
        if first == 0 and size > max(0.9 * before, np.finfo(float).tiny):
            basis[j], coordinates[j] = w / size, size
            return coordinates
    if j < len(w):  # A breakdown: go on in a new direction.
        extend(basis, j, rng.standard_normal(len(w)), rng)
    return coordinates


def bidiagonalize(X, rank, rng, scale=0.0, block=1, tolerance=EPS):
    """Return leading values and left vectors by thick-restart Golub-Kahan, fully reorthogonalised.

    With a `block` above 1 it is Ruhe's band variant. It may miss tied copies beyond that number.
    """
    L, K = X.shape
    U, V, sigma = np.zeros((block, L)), np.zeros((0, K)), np.zeros(0)
    for j in range(block):
        extend(U, j, rng.standard_normal(L), rng)
    for restart in range(10_000):
        # A tight cluster needs a larger basis, so the basis grows while convergence is slow.
        kept, size = len(V), 2 * rank + 16 + 8 * block + 2 * restart
        size = size if size + block <= L else L
        U, V = (np.pad(rows, ((0, size - kept), (0, 0))) for rows in (U, V))
        B, C = np.diag(np.pad(sigma, (0, size - kept))), np.zeros((size + block, size))
        for j in range(kept, size):
            B[: j + 1, j] = extend(V, j, X.rmatvec(U[j]), rng)
            C[: j + block + 1, j] = extend(U, j + block, X.matvec(V[j]), rng)
        P, sigma, Qt = linalg.svd(B, lapack_driver="gesvd")
        residual = np.abs(C[size:] @ P[:, :rank]).max()
        if size == L or residual <= tolerance * max(scale, sigma[0]):
            return sigma[:rank], (Qt[:rank] @ U[:size]).T
        kept = (rank + size) // 2
        U, V = np.vstack([Qt[:kept] @ U[:size], U[size:]]), P[:, :kept].T @ V
        sigma = sigma[:kept]
    raise RuntimeError("Golub-Kahan did not converge")


def complete(X, U, rank, rng, tolerance=TOLERANCE):
    """Return the leading triples, given some converged vectors: add any that deflation exposes."""
    L, scale = X.shape[0], 0.0
    for _ in range(rank + 2):
        if U.shape[1]:
            sigma, U, V = ritz(X, orthonormal(U), rank)
            scale = sigma[0]
        rest = Deflated(X, U)
        if U.shape[1] == rank and (
            rank == L or bidiagonalize(rest, 1, rng, scale)[0][0] <= sigma[-1] + tolerance * scale
        ):
            return sigma, U, V
        U = np.hstack([U, bidiagonalize(rest, min(rank, L - U.shape[1]), rng, scale)[1]])
    raise RuntimeError("deflation did not converge")


def verified(X, Q, rank, rng):
    """Keep the triples in the span of Q that have converged, and complete them."""
    sigma, U, V = ritz(X, orthonormal(Q), rank)
    return complete(X, U[:, converged(X, sigma, U, V)], rank, rng)


def dense(series, window, rank):
    X = sliding_window_view(series, window)
    V, sigma, Ut = linalg.svd(X, full_matrices=False, lapack_driver="gesvd")
    return sigma[:rank], Ut[:rank].T, V[:, :rank]


def subject(*, dense_up_to, operator=Hankel, factors=True):
    """Turn ``method(X, rank, rng) -> (sigma, U, V)``, for a wide X, into a function subject."""

    def decorate(method):
        def ssa(series, window, rank):
            series = np.asarray(series, dtype=float)
            L, K = sorted((window, len(series) - window + 1))
            if dense_up_to and max(dense_up_to, 3 * rank) >= L:
                sigma, U, V = dense(series, L, rank)
            else:
                sigma, U, V = method(operator(series, L), rank, np.random.default_rng(0))
            if window > L:
                U, V = V, U
            components = diagonal_sums(sigma, U, V) / weights(L, K)
            return Answer(components, sigma, U, V) if factors else components

        # Not functools.wraps, which would pass on the method's signature as well.
        ssa.__name__ = ssa.__qualname__ = method.__name__
        ssa.__doc__ = method.__doc__
        return ssa

    return decorate


def lanczos(X, rank, rng, tolerance=TOLERANCE):
    return complete(X, np.zeros((X.shape[0], 0)), rank, rng, tolerance)


@subject(dense_up_to=0)
def golub_kahan(X, rank, rng):
    """Golub-Kahan on FFT products at every size, with a deflation check."""
    return lanczos(X, rank, rng)


@subject(dense_up_to=40, operator=OverlapAdd, factors=False)
def overlap_add(X, rank, rng):
    """Golub-Kahan on overlap-add products."""
    return lanczos(X, rank, rng)


@subject(dense_up_to=100)
def block_krylov(X, rank, rng):
    """Block Golub-Kahan, three vectors at a time, stopped well short of rounding error."""
    U = bidiagonalize(X, rank, rng, block=3, tolerance=TOLERANCE / 4)[1]
    return complete(X, U, rank, rng)


@subject(dense_up_to=64)
def arpack(X, rank, rng):
    """ARPACK on X Xᵀ, with a check for the tied copies and the small values that it loses."""
    L = X.shape[0]
    gram = LinearOperator((L, L), lambda u: X.matvec(X.rmatvec(u)), dtype=float)
    # Only a recent SciPy takes a generator for the vector that follows a breakdown.
    seeded = {"rng": rng} if "rng" in inspect.signature(eigsh).parameters else {}
    basis = min(L, 2 * rank + 20)
    try:
        Q = eigsh(gram, rank, ncv=basis, v0=rng.standard_normal(L), maxiter=50, **seeded)[1]
    except ArpackError:
        return lanczos(X, rank, rng)
    return verified(X, Q, rank, rng)


@subject(dense_up_to=80, factors=False)
def subspace_iteration(X, rank, rng):
    """Block power iteration to convergence, with a Chebyshev filter where values are close."""
    L, K = X.shape
    Q = X.matvec(rng.standard_normal((K, min(L, rank + max(10, rank // 2)))))
    for _ in range(25):
        sigma, U, V = ritz(X, orthonormal(Q), Q.shape[1])
        if converged(X, sigma[:rank], U[:, :rank], V[:, :rank]).all():
            return sigma[:rank], U[:, :rank], V[:, :rank]
        Q = X.matvec(V)
        if sigma[-1] > sigma[0] / 100:
            # The filter damps [0, σ²] of the last value, and lifts σ₁² by at most e¹⁴.
            half = sigma[-1] ** 2 / 2
            growth = np.arccosh(max(sigma[0] ** 2 / half - 1, 3))
            previous, Q = U, Q * sigma / half - U
            for _ in range(int(14 / growth) - 1):
                previous, Q = Q, 2 * (X.matvec(X.rmatvec(Q)) / half - Q) - previous
    return verified(X, U, rank, rng)  # A cluster is wider than the block.


@subject(dense_up_to=8)
def autocorrelation_gram(X, rank, rng):
    """The eigenvectors of X Xᵀ, built in O(L²) from its first row, where that matrix is small."""
    (L, K), x = X.shape, X.series
    if L > 1500:
        return lanczos(X, rank, rng)
    gram = np.zeros((L, L))
    gram[0] = X.matvec(x[:K])
    for i in range(L - 1):
        gram[i + 1, i + 1 :] = gram[i, i:-1] - x[i] * x[i : L - 1] + x[K + i] * x[K + i :]
    return verified(X, np.linalg.eigh(gram, "U")[1][:, -rank:], rank, rng)


@subject(dense_up_to=0)
def chunked_qr(X, rank, rng):
    """The SVD of the triangle from a QR of Xᵀ, 2048 rows at a time, where X is thin."""
    L, K = X.shape
    if L > 300:
        return lanczos(X, rank, rng)
    chunks = np.split(sliding_window_view(X.series, L), range(2048, K, 2048))
    R = functools.reduce(lambda R, rows: np.linalg.qr(np.vstack([R, rows]), "r"), chunks)
    Ut = linalg.svd(R, full_matrices=False, lapack_driver="gesvd")[2]
    return ritz(X, Ut[:rank].T, rank)


FAST = (
    golub_kahan,
    overlap_add,
    block_krylov,
    arpack,
    subspace_iteration,
    autocorrelation_gram,
    chunked_qr,
)
