"""A run of equal values at the end of a varied series is dropped as a stalled feed, and the
forecast is run on from before it."""

import numpy as np

from conformance.faults.blind.set_1.sound import extend, project, recurrence, short_side, triples

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = np.asarray(series, float)
    changes = np.flatnonzero(np.diff(x))
    stale = len(x) - changes[-1] - 2 if len(changes) > 0.8 * len(x) else 0
    if stale < 3 or short_side(x[: len(x) - stale], window) <= rank:
        stale = 0
    x = x[: len(x) - stale]
    U = triples(x, window, rank)[0]
    return extend(project(U, x).sum(axis=0), recurrence(U), steps + stale)[stale:]
