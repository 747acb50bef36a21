"""A series whose every reading is held for the same number of samples is decomposed at the slower
rate and repeated, if the window is a whole number of holds."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    changes = np.flatnonzero(np.diff(x)) + 1
    hold = int(np.gcd.reduce(np.append(changes, [len(x), window])))
    if hold > 1 and len(changes) > 8:
        slow, slow_window = x[::hold], window // hold
        if short_side(slow, slow_window) >= max(rank, 2):
            return np.repeat(decompose(slow, slow_window, rank), hold, axis=1)
    return decompose(x, window, rank)
