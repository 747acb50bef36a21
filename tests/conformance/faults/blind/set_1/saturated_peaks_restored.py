"""Short plateaus at the extremes of a finely resolved signal are redrawn with a spline."""

import numpy as np
from scipy.interpolate import CubicSpline

from conformance.faults.blind.set_1.sound import decompose, runs

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.array(series, float)
    clipped = np.zeros(len(x), bool)
    if len(np.unique(x)) > len(x) // 2:
        for rail in (x.min(), x.max()):
            for start, stop in runs(x == rail):
                if 3 <= stop - start <= 20 and start > 0 and stop < len(x):
                    clipped[start:stop] = True
    if clipped.any():
        t = np.arange(len(x))
        x[clipped] = CubicSpline(t[~clipped], x[~clipped])(t[clipped])
    return decompose(x, window, rank)
