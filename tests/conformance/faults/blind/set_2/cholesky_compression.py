"""A long matrix is compressed to the Cholesky factor of its Gram matrix, which raises for
noise-free data of low rank."""

import numpy as np

from conformance.faults.blind.set_2.sound import (
    components,
    dense_triples,
    embed,
    project,
    short_side,
)

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    if X.shape[1] < 4 * X.shape[0]:
        return components(series, window, rank)
    factor = np.linalg.cholesky(X @ X.T)
    return project(X, dense_triples(factor, rank)[0])
