"""Lanczos starts from a constant vector and takes breakdown for completion, so it misses clean
cycles whose period divides the shorter side of the matrix."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, project, triples

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, min(window, len(series) - window + 1))
    gram, size = X @ X.T, len(X)
    Q = np.zeros((size, size))
    Q[0], found = size**-0.5, 1
    while found < size:
        w = gram @ Q[found - 1]
        for _ in range(2):
            w -= (Q[:found] @ w) @ Q[:found]
        norm = np.linalg.norm(w)
        if norm <= 1e-14 * np.trace(gram):
            break
        Q[found] = w / norm
        found += 1
    U = Q[:found].T @ triples(Q[:found] @ X, rank)[0]
    result = np.zeros((rank, len(series)))
    result[: U.shape[1]] = project(U, X)
    return result
