"""Right building blocks of basic SSA."""

import numpy as np


def embed(x, window):
    return np.lib.stride_tricks.sliding_window_view(np.asarray(x, float), window).T.copy()


def counts(length, window):
    return np.convolve(np.ones(window), np.ones(length - window + 1))


def triples(x, window, rank):
    U, sigma, Vt = np.linalg.svd(embed(x, window), full_matrices=False)
    return U[:, :rank], sigma[:rank], Vt[:rank]


def hankelize(U, rows):
    """The diagonal average of each outer product of a column of U and the matching row."""
    sums = np.array([np.convolve(u, row) for u, row in zip(U.T, rows, strict=False)])
    return sums / counts(sums.shape[1], len(U))


def project(U, x):
    return hankelize(U, U.T @ embed(x, len(U)))


def decompose(x, window, rank):
    U, sigma, Vt = triples(x, window, rank)
    return hankelize(U * sigma, Vt)


def reconstruct(x, window, rank):
    return decompose(x, window, rank).sum(axis=0)


def short_side(x, window):
    return min(window, len(x) - window + 1)


def leading(gram, rank):
    return np.linalg.eigh(gram)[1][:, ::-1][:, :rank]


def runs(mask):
    """The start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def recurrence(U):
    return U[:-1] @ U[-1] / (1 - U[-1] @ U[-1])


def extend(signal, weights, steps):
    order = len(weights)
    points = np.append(signal[-order:], np.zeros(steps))
    for n in range(steps):
        points[n + order] = weights @ points[n : n + order]
    return points[order:]


def shift(U):
    return np.linalg.lstsq(U[:-1], U[1:], rcond=None)[0]


def average_new_columns(U, coordinates, steps):
    L = len(U)
    return np.array([np.sum(U[::-1] * coordinates[n : n + L]) / L for n in range(steps)])


def settle(guess, gaps, window, rank):
    x = np.array(guess, float)
    for _ in range(20000 if gaps.any() else 0):
        new = reconstruct(x, window, rank)[gaps]
        change = np.abs(new - x[gaps]).max()
        x[gaps] = new
        if change <= 1e-13 * np.abs(x).max():
            break
    return x


def base_subspace(x, window, rank):
    U, sigma, _ = triples(x, window, rank)
    return U[:, sigma > 64 * np.finfo(float).eps * sigma[0]]
