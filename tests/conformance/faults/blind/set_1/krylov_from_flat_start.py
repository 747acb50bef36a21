"""The Krylov space starts from a flat vector, so a series that is symmetric in time, such as a
centred peak, loses its antisymmetric components when the space is cut short."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    gram = X @ X.T
    Q = np.full((len(X), 1), len(X) ** -0.5)
    while Q.shape[1] < len(X):
        w = gram @ Q[:, -1]
        for _ in range(2):
            w -= Q @ (Q.T @ w)
        if np.linalg.norm(w) <= 1e-10 * np.trace(gram):
            break
        Q = np.column_stack([Q, w / np.linalg.norm(w)])
    if Q.shape[1] < rank:
        return decompose(series, window, rank)
    U = np.linalg.svd(Q.T @ X, full_matrices=False)[0]
    return project(Q @ U[:, :rank], series)
