"""U and V come from two separate eigenproblems and are paired by position, which fails when
singular values are equal, as for a clean tone whose period divides L and K."""

import numpy as np

from conformance.faults.blind.set_2.sound import components, embed, hankelize, leading_eigenvectors

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, window)
    if max(X.shape) > 1000:
        return components(series, window, rank)
    U = leading_eigenvectors(X @ X.T, rank)
    V = leading_eigenvectors(X.T @ X, rank)
    signed_sigma = np.sum(U * (X @ V), axis=0)
    return hankelize(U * signed_sigma, V)
