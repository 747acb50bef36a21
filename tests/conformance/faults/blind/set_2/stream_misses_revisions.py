"""History: a longer series that starts like the last one only adds its new windows to the kept
Gram matrix, so revisions of the latest old points are missed."""

import numpy as np

from conformance.faults.blind.set_2.sound import components, embed, leading_eigenvectors, project

METHOD = "decomposition"

_streams = {}


def subject(series, window, rank):
    x = np.asarray(series, float)
    X = embed(x, window)
    if window > X.shape[1]:
        return components(x, window, rank)
    head, seen, C = _streams.get(window, (None, 0, None))
    if head is not None and seen < X.shape[1] and np.array_equal(x[: len(head)], head):
        C = C + X[:, seen:] @ X[:, seen:].T
    else:
        C = X @ X.T
    _streams.clear()
    _streams[window] = (x[: len(x) - len(x) // 10].copy(), X.shape[1], C)
    return project(X, leading_eigenvectors(C, rank))
