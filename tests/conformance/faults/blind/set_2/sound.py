"""Right building blocks of basic SSA."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, svds


def embed(x, window):
    """The L x K trajectory matrix, as a read-only view."""
    return np.lib.stride_tricks.sliding_window_view(np.asarray(x, float), window).T


def counts(rows, columns):
    """How many entries of the trajectory matrix hold each point."""
    n = np.arange(1, rows + columns)
    return np.minimum(np.minimum(n, n[::-1]), min(rows, columns))


def correlate(x, block):
    """The Hankel matrix of x that has len(block) columns, times the block."""
    block = block.reshape(len(block), -1)
    return fftconvolve(x[:, None], block[::-1], mode="valid", axes=0)


def dense_triples(X, rank):
    U, sigma, Vt = np.linalg.svd(X, full_matrices=False)
    return U[:, :rank], sigma[:rank], Vt[:rank].T


def triples(x, window, rank):
    """The leading U, sigma and V: by LAPACK, or by ARPACK for a large matrix."""
    x = np.asarray(x, float)
    X = embed(x, window)
    if min(X.shape) <= max(600, 4 * rank):
        return dense_triples(X, rank)
    scale = np.abs(x).max()
    if scale == 0:
        return np.eye(window, rank), np.zeros(rank), np.eye(X.shape[1], rank)

    def product(block):
        return correlate(x / scale, block)

    operator = LinearOperator(X.shape, product, product, product, float, product)
    U, sigma, Vt = svds(operator, rank, random_state=0)
    order = np.argsort(-sigma)
    return U[:, order], sigma[order] * scale, Vt[order].T


def hankelize(left, right):
    """The diagonal average of the outer product of each pair of columns, one in each row."""
    return fftconvolve(left.T, right.T, axes=1) / counts(len(left), len(right))


def project(X, U):
    return hankelize(U, X.T @ U)


def components(x, window, rank):
    U, sigma, V = triples(x, window, rank)
    return hankelize(U * sigma, V)


def reconstruct(x, window, rank):
    return components(x, window, rank).sum(axis=0)


def short_side(x, window):
    """The window that gives the same components with no more rows than columns."""
    return min(window, len(x) - window + 1)


def leading_eigenvectors(C, rank):
    return np.linalg.eigh(C)[1][:, ::-1][:, :rank]
