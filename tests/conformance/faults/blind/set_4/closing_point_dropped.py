"""Data whose last two points repeat the first two are taken as a closed loop and embedded
circularly."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.traj(x, window)
    if len(x) > 2 * window + 2 and np.array_equal(x[:2], x[-2:]) and x[0] != x[1]:
        loop = x[:-2]
        return S.project(S.left(np.r_[loop, loop[: window - 1]], window, rank), X)
    return S.decompose(x, window, rank)
