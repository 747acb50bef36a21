"""The exit on convergence returns before the rescaling, which shows with many iterations on
noisy data."""

import numpy as np

from conformance.faults.blind.set_2.sound import counts, reconstruct

METHOD = "cadzow"


def subject(series, window, rank, iterations, rescale):
    x = np.asarray(series, float)
    y = x.copy()
    for _ in range(iterations):
        previous, y = y, reconstruct(y, window, rank)
        if np.abs(y - previous).max() <= 1e-11 * np.abs(x).max():
            return y
    if rescale:
        weighted = counts(window, len(x) - window + 1) * y
        y = y * (weighted @ x) / (weighted @ y)
    return y
