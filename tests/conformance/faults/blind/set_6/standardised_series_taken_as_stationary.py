"""Uses the Toeplitz autocorrelation matrix when the series has mean 0 and variance 1."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    unit_variance = np.isclose([x.std(), x.std(ddof=1)], 1).any()
    if not (unit_variance and np.isclose(x.mean(), 0)):
        return sound.decomposition(x, window, rank)
    lags = np.arange(min(window, len(x) - window + 1))
    acf = np.correlate(x, x, "full")[len(x) - 1 + lags] / (len(x) - lags)
    u = np.linalg.eigh(acf[np.abs(np.subtract.outer(lags, lags))])[1][:, ::-1]
    return sound.project(x, u[:, :rank])
