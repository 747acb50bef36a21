"""Short flat tops at the maximum of otherwise continuous data are taken for sensor saturation,
and are replaced by a spline before the decomposition."""

import numpy as np
from scipy.interpolate import CubicSpline

from conformance.faults.blind.set_3.sound import decompose, runs

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.array(series, float)
    clipped = np.zeros(len(x), bool)
    for start, stop in runs(x == x.max()):
        if 3 <= stop - start <= 20 and start > 1 and stop < len(x) - 1:
            clipped[start:stop] = True
    if clipped.any() and len(np.unique(x)) > len(x) / 2:
        t = np.arange(len(x))
        x[clipped] = CubicSpline(t[~clipped], x[~clipped])(t[clipped])
    return decompose(x, window, rank)
