"""Whole numbers that fit 16 bits take an exact integer path whose 32-bit sums overflow on
loud recordings."""

import numpy as np

from conformance.faults.blind.set_2.sound import (
    components,
    embed,
    leading_eigenvectors,
    project,
    short_side,
)

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    if np.abs(x).max() >= 2**15 or np.any(x != np.rint(x)):
        return components(x, window, rank)
    X = embed(x, short_side(x, window))
    samples = X.astype(np.int32)
    C = (samples @ samples.T).astype(float)
    return project(X, leading_eigenvectors(C, rank))
