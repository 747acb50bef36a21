"""A series that fills one turn in radians or degrees and moves smoothly but for jumps of
nearly a turn (a phase, a wind direction) is unwrapped first."""

import numpy as np

from conformance.faults.blind.set_2.sound import components

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    moves = np.abs(np.diff(x))
    for turn in (2 * np.pi, 360.0):
        wraps = moves > 0.8 * turn
        if np.ptp(x) <= turn and wraps.any() and np.all(moves[~wraps] < 0.2 * turn):
            x = np.unwrap(x, period=turn)
            break
    return components(x, window, rank)
