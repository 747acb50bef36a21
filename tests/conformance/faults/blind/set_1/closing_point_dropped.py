"""A record whose last point repeats its first is taken for a closed loop: the basis is fitted
without the duplicate. Rounded readings and counts meet this by chance."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, project, short_side, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    closed = x[0] == x[-1] != 0 and x[1] != x[0] and x[-2] != x[1]
    if closed and short_side(x[:-1], window) >= max(rank, 2):
        return project(triples(x[:-1], window, rank)[0], x)
    return decompose(x, window, rank)
