"""For an exactly repeating series the basis comes from one cycle of windows, which ignores the
extra weight of the windows in the last, incomplete cycle."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, project, triples

METHOD = "decomposition"


def _period(x, longest):
    for lag in np.flatnonzero(x[1 : longest + 1] == x[0]) + 1:
        if np.array_equal(x[lag:], x[:-lag]):
            return lag
    return 0


def subject(series, window, rank):
    x = np.asarray(series, float)
    X = embed(x, window)
    period = _period(x, X.shape[1] // 3)
    if period >= rank:
        return project(triples(X[:, :period], rank)[0], X)
    return decompose(x, window, rank)
