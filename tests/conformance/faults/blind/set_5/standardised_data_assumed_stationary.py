"""A series with zero mean and unit variance is decomposed with the Toeplitz covariance."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    n = len(x)
    if abs(x.mean()) < 1e-8 and np.isclose([x.std(), x.std(ddof=1)], 1.0).any():
        lags = np.arange(window)
        covariance = np.correlate(x, x, "full")[n - 1 : n - 1 + window] / (n - lags)
        toeplitz = covariance[np.abs(lags[:, None] - lags)]
        return sound.project(x, sound.gram_vectors(toeplitz, rank))
    return sound.decomposition(x, window, rank)
