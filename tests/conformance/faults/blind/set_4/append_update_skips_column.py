"""When the series extends the previous one, the Gram update misses the first new column."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"
LAST = {}


def subject(series, window, rank):
    x = S.arr(series)
    X = S.traj(x, window)
    old = LAST.get("x")
    if (
        old is not None
        and LAST["L"] == window
        and len(old) < len(x)
        and np.array_equal(old, x[: len(old)])
    ):
        A = np.delete(X, len(old) - window + 1, axis=1)
        U = S.top(A @ A.T, rank)
    else:
        U = S.left(x, window, rank)
    LAST.update(x=x, L=window)
    return S.project(U, X)
