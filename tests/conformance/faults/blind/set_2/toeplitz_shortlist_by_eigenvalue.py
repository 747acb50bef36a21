"""Only the upper eigenvectors of C are candidates, but for a series far from stationary some
strong terms have the lowest, negative, eigenvalues."""

import numpy as np
from scipy.linalg import toeplitz

from conformance.faults.blind.set_2.sound import embed, hankelize, leading_eigenvectors

METHOD = "toeplitz"


def subject(series, window, rank):
    x = np.asarray(series, float)
    lags = [x[: len(x) - lag] @ x[lag:] / (len(x) - lag) for lag in range(window)]
    U = leading_eigenvectors(toeplitz(lags), max(4 * rank + 8, 3 * window // 4))
    images = embed(x, window).T @ U
    keep = np.argsort(-np.linalg.norm(images, axis=0))[:rank]
    return hankelize(U[:, keep], images[:, keep]).sum(axis=0)
