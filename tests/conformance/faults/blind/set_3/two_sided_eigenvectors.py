"""Left and right vectors come from separate eigenproblems and are paired by position, so they
do not match when two singular values are equal. Even the sum of the pair is then wrong."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, hankelize, leading

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, window)
    if max(X.shape) > 600:
        return decompose(series, window, rank)
    U, V = leading(X @ X.T, rank), leading(X.T @ X, rank)
    signed_sigma = np.sum(U * (X @ V), axis=0)
    return hankelize(U * signed_sigma, V.T)
