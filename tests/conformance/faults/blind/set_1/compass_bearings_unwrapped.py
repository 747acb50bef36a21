"""Data that look like bearings in degrees, and cross north, are unwrapped first."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    steps = np.abs(np.diff(x))
    fills_circle = 0 <= x.min() < 20 and 340 < x.max() <= 360
    if fills_circle and np.all((steps < 90) | (steps > 270)):
        x = np.unwrap(x, period=360)
    return decompose(x, window, rank)
