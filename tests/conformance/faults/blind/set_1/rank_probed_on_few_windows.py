"""A few evenly spaced windows are probed for exact low rank, so a brief event between the probes of
an otherwise noiseless signal is left out of the basis."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    probes = np.linspace(0, X.shape[1] - 1, rank + 6).astype(int)
    Q, sigma, _ = np.linalg.svd(X[:, probes], full_matrices=False)
    found = int(np.sum(sigma > 1e-12 * sigma[0]))
    if not rank <= found < min(len(X), len(set(probes))) - 2:
        return decompose(series, window, rank)
    Q = Q[:, :found]
    U = np.linalg.svd(Q.T @ X, full_matrices=False)[0]
    return project(Q @ U[:, :rank], series)
