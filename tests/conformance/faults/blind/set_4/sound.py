"""Right SSA helpers, built on a dense SVD."""

import numpy as np


def arr(x):
    return np.array(x, dtype=float)


def traj(x, L):
    return arr(x)[np.arange(L)[:, None] + np.arange(len(x) - L + 1)]


def counts(L, K):
    return np.convolve(np.ones(L), np.ones(K))


def svd(X):
    return np.linalg.svd(X, full_matrices=False)


def sums(A, B):
    return np.array([np.convolve(a, b) for a, b in zip(A.T, B, strict=False)])


def outer(A, B):
    return sums(A, B) / counts(len(A), B.shape[1])


def project(U, X):
    return outer(U, U.T @ X)


def left(x, L, r):
    return svd(traj(x, L))[0][:, :r]


def top(G, r):
    return np.linalg.eigh(G)[1][:, ::-1][:, :r]


def short(x, L):
    return traj(x, min(L, len(x) - L + 1))


def decompose(x, L, r):
    return project(left(x, L, r), traj(x, L))


def reconstruct(x, L, r):
    return decompose(x, L, r).sum(0)


def lrr(U):
    return U[:-1] @ U[-1] / (1 - U[-1] @ U[-1])


def extend(y, a, steps):
    y = list(y)
    for _ in range(steps):
        y.append(a @ y[-len(a) :])
    return np.array(y[len(y) - steps :])


def recurrent(x, L, r, steps):
    return extend(reconstruct(x, L, r), lrr(left(x, L, r)), steps)


def shift(U):
    return np.linalg.lstsq(U[:-1], U[1:], rcond=None)[0]


def continue_vectors(U, P, z, steps):
    L, Z = len(U), []
    for _ in range(steps + L - 1):
        z = P @ z
        Z.append(z)
    return outer(U, np.array(Z).T).sum(0)[L - 1 : L - 1 + steps]


def vector(x, L, r, steps):
    U = left(x, L, r)
    return continue_vectors(U, shift(U), U.T @ arr(x)[-L:], steps)


def esprit(x, L, r):
    return np.linalg.eigvals(shift(left(x, L, r))).astype(complex)


def wgram(C, L):
    return (C * counts(L, C.shape[1] - L + 1)) @ C.T


def wcorr(x, L, r):
    G = wgram(decompose(x, L, r), L)
    d = np.sqrt(np.diag(G))
    return G / np.outer(d, d)


def fill(x, L, r, adjust=lambda v: v):
    y = arr(x)
    gap = np.isnan(y)
    if not gap.any():
        return y
    scale = np.abs(y[~gap]).max()
    y[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), y[~gap])
    for _ in range(5000):
        v = adjust(reconstruct(y, L, r)[gap])
        change = np.abs(v - y[gap]).max()
        y[gap] = v
        if change <= 1e-12 * scale:
            break
    return y


def factor(x, y, L):
    w = counts(L, len(y) - L + 1)
    d = (w * y) @ y
    return (w * arr(x)) @ y / d if d else 1.0


def cadzow(x, L, r, iterations, rescale):
    y = arr(x)
    for _ in range(iterations):
        y = reconstruct(y, L, r)
    return y * factor(x, y, L) if rescale else y


def basis(x, L, r, new):
    return project(left(x, L, r), traj(new, L)).sum(0)
