"""A longer series that agrees with the last one at its start and at the join is taken for an
append, and the Gram matrix is updated. Revisions to the points in between are missed."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, leading, project

METHOD = "decomposition"

_last = {}


def _extends(x, old, window):
    join = slice(len(old) - window, len(old))
    return (
        len(x) > len(old)
        and np.array_equal(x[:window], old[:window])
        and np.array_equal(x[join], old[join])
    )


def subject(series, window, rank):
    x = np.array(series, float)
    X = embed(x, window)
    if window > X.shape[1]:
        return decompose(x, window, rank)
    if _last.get("window") == window and _extends(x, _last["series"], window):
        fresh = X[:, len(_last["series"]) - window + 1 :]
        gram = _last["gram"] + fresh @ fresh.T
    else:
        gram = X @ X.T
    _last.update(window=window, series=x, gram=gram)
    return project(leading(gram, rank), X)
