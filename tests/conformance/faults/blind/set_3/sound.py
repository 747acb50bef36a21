"""Right building blocks of SSA."""

import numpy as np


def embed(series, window):
    """The L x K trajectory matrix."""
    series = np.asarray(series, float)
    return series[np.arange(window)[:, None] + np.arange(len(series) - window + 1)]


def counts(L, K):
    """How many entries of the trajectory matrix hold each point."""
    n = np.arange(1, L + K)
    return np.minimum(np.minimum(n, n[::-1]), min(L, K)).astype(float)


def triples(X, rank):
    """The leading U, sigma and Vt."""
    U, sigma, Vt = np.linalg.svd(X, full_matrices=False)
    return U[:, :rank], sigma[:rank], Vt[:rank]


def hankelize(left, right):
    """Average the product of each column of `left` with its row of `right`."""
    sums = [np.convolve(u, v) for u, v in zip(left.T, right, strict=False)]
    return np.array(sums) / counts(len(left), right.shape[1])


def project(U, X):
    """The component of X along each column of U."""
    return hankelize(U, U.T @ X)


def basis(series, window, rank):
    """The leading left singular vectors."""
    return triples(embed(series, window), rank)[0]


def leading(gram, rank):
    """The leading eigenvectors of a symmetric matrix."""
    return np.linalg.eigh(gram)[1][:, ::-1][:, :rank]


def decompose(series, window, rank):
    """The elementary reconstructed components."""
    U, sigma, Vt = triples(embed(series, window), rank)
    return hankelize(U * sigma, Vt)


def reconstruct(series, window, rank):
    """The sum of the leading components."""
    return decompose(series, window, rank).sum(axis=0)


def shift(U):
    """The least-squares shift of a basis."""
    return np.linalg.lstsq(U[:-1], U[1:], rcond=None)[0]


def recur(weights, series, steps):
    """Continue a series by a linear recurrence."""
    order = len(weights)
    points = np.append(series[-order:], np.zeros(steps))
    for n in range(steps):
        points[n + order] = weights @ points[n : n + order]
    return points[order:]


def runs(mask):
    """The start and stop of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
