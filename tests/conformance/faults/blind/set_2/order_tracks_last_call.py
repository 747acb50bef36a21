"""History: when each vector closely matches one from the last call, the last call's order is
kept, though the components' strengths have crossed."""

import numpy as np

from conformance.faults.blind.set_2.sound import hankelize, triples

METHOD = "decomposition"

_last = {}


def subject(series, window, rank):
    U, sigma, V = triples(series, window, rank)
    order = np.arange(rank)
    previous = _last.get((window, rank))
    if previous is not None:
        overlap = np.abs(previous.T @ U)
        if overlap.max(axis=1).min() > 0.95:
            order = overlap.argmax(axis=1)
    _last.clear()
    _last[window, rank] = U[:, order]
    return hankelize((U * sigma)[:, order], V[:, order])
