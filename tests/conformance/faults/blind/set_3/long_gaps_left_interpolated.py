"""A gap of a window or more is thought to be out of reach of the iteration, and keeps the straight
line that it starts from."""

import numpy as np

from conformance.faults.blind.set_3.sound import reconstruct, runs

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = np.array(series, float)
    free, t = np.isnan(x), np.arange(len(x))
    x[free] = np.interp(t[free], t[~free], x[~free])
    for start, stop in runs(free):
        if stop - start >= window:
            free[start:stop] = False
    if not free.any():
        return x
    for _ in range(5000):
        update = reconstruct(x, window, rank)[free]
        change = np.abs(update - x[free]).max()
        x[free] = update
        if change <= 1e-13 * np.abs(x).max():
            break
    return x
