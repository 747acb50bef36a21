"""Whole-numbered data get an exact Gram matrix in int64, which overflows for counts of some
hundred millions."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, leading, project

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    if np.any(x != np.rint(x)):
        return decompose(x, window, rank)
    X = embed(x, min(window, len(x) - window + 1))
    whole = X.astype(np.int64)
    return project(leading((whole @ whole.T).astype(float), rank), X)
