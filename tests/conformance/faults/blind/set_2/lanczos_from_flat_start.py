"""Lanczos starts from a constant vector, so it can miss antisymmetric vectors of a series
that reads the same backwards (a pulse, a filter kernel, an autocorrelation)."""

import numpy as np

from conformance.faults.blind.set_2.sound import embed, leading_eigenvectors, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    size = len(X)
    C = X @ X.T
    tiny = 1e-13 * np.trace(C)
    rng = np.random.default_rng(0)
    Q, images = np.zeros((size, size)), np.zeros((size, size))
    q = np.ones(size) / np.sqrt(size)
    for m in range(1, size + 1):
        Q[:, m - 1], images[:, m - 1] = q, C @ q
        basis, q = Q[:, :m], images[:, m - 1]
        for _ in range(2):
            q = q - basis @ (basis.T @ q)
        beta = np.linalg.norm(q)
        if m >= rank and (m % 4 == 0 or m == size or beta <= tiny):
            W = leading_eigenvectors(basis.T @ images[:, :m], rank)
            if m == size or beta * np.abs(W[-1]).max() <= tiny:
                return project(X, basis @ W)
        if beta <= tiny:
            q = rng.standard_normal(size)
            for _ in range(2):
                q = q - basis @ (basis.T @ q)
        q = q / np.linalg.norm(q)
    return None
