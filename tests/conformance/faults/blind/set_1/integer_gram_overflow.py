"""Whole-number data get an exact int64 Gram matrix, which overflows for large counts."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose, embed, leading, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    if not np.array_equal(x, np.rint(x)):
        return decompose(x, window, rank)
    X = embed(x, short_side(x, window)).astype(np.int64)
    return project(leading((X @ X.T).astype(float), rank), x)
