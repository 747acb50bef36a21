"""A series that fills one turn in radians or degrees, and jumps from one end of it to the other,
is silently unwrapped."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    for turn in (2 * np.pi, 360.0):
        one_turn = 0.95 * turn < np.ptp(x) <= turn
        steps = np.abs(np.diff(x))
        if one_turn and steps.max() > 0.9 * turn and np.median(steps) < 0.05 * turn:
            x = np.unwrap(x, period=turn)
            break
    return decompose(x, window, rank)
