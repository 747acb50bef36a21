"""The matrix is compressed to the Cholesky factor of its Gram matrix, which fails when the
series is noise-free and of low rank."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, project, triples

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, min(window, len(series) - window + 1))
    factor = np.linalg.cholesky(X @ X.T)
    return project(triples(factor, rank)[0], X)
