"""When most lagged vectors are repeats they are merged, with weights that stop at 255."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    patterns, labels = np.unique(X, axis=1, return_inverse=True)
    if 2 * patterns.shape[1] > X.shape[1] or patterns.shape[1] < rank:
        return decompose(series, window, rank)
    weights = np.minimum(np.bincount(labels.ravel()), 255).astype(np.uint8)
    U = np.linalg.svd(patterns * np.sqrt(weights.astype(float)), full_matrices=False)[0]
    return project(U[:, :rank], series)
