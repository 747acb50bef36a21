"""Exact zeros scattered through otherwise positive data are taken as structural and put back after
every iteration."""

import numpy as np

from conformance.faults.blind.set_1.sound import counts, reconstruct

METHOD = "cadzow"


def subject(series, window, rank, iterations, rescale):
    x = np.asarray(series, float)
    closed = x == 0
    structural = 3 <= closed.sum() < len(x) / 3 and x[~closed].min() > 0.25 * np.median(x)
    y = x.copy()
    for _ in range(iterations):
        y = reconstruct(y, window, rank)
        if structural:
            y[closed] = 0
    if rescale and y.any():
        weighted = counts(len(x), window) * y
        y = y * (weighted @ x) / (weighted @ y)
    return y
