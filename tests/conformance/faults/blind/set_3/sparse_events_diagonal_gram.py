"""For sparse events the Gram matrix is taken to be diagonal. The test uses the median spacing in
place of the least, so a few events that share a window are treated as if they did not."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, project

METHOD = "decomposition"


def subject(series, window, rank):
    events = np.flatnonzero(series)
    if len(events) >= 3 and np.median(np.diff(events)) >= window:
        X = embed(series, window)
        order = np.argsort(-np.sum(X**2, axis=1), kind="stable")[:rank]
        return project(np.eye(window)[:, order], X)
    return decompose(series, window, rank)
