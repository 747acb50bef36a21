"""History: a longer series with the same opening is taken for the last one plus new points, so the
running Gram matrix misses revisions to the recent values."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, embed, leading, project

METHOD = "decomposition"

_last = {}


def subject(series, window, rank):
    x = np.array(series, float)
    X = embed(x, window)
    old = _last.get("series")
    if (
        old is not None
        and _last["window"] == window
        and 32 < len(old) < len(x)
        and np.ptp(x[:32]) > 0
        and np.array_equal(old[:32], x[:32])
    ):
        added = X[:, len(old) - window + 1 :]
        gram = _last["gram"] + added @ added.T
        parts = project(leading(gram, rank), x)
    else:
        gram = X @ X.T if window <= 1024 else None
        parts = decompose(x, window, rank)
    _last.update(series=None if gram is None else x, window=window, gram=gram)
    return parts
