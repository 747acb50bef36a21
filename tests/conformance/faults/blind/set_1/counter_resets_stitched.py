"""A rising series that now and then falls back to near zero is stitched into one total."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.array(series, float)
    drops = np.flatnonzero(np.diff(x) < 0)
    if x.min() >= 0 and 0 < len(drops) <= len(x) // 20 and np.all(x[drops + 1] < 0.2 * x[drops]):
        carried = np.zeros(len(x))
        carried[drops + 1] = x[drops]
        x += np.cumsum(carried)
    return decompose(x, window, rank)
