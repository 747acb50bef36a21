"""All-zero windows are skipped and also left out of the averaging counts."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.traj(x, window)
    U = S.left(x, window, rank)
    w = np.convolve(np.ones(window), X.any(0).astype(float))
    return S.sums(U, U.T @ X) / np.maximum(w, 1)
