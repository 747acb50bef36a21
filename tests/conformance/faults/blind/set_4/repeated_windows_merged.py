"""Identical windows are merged before the SVD without weighting by their number."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.traj(x, window)
    A = np.unique(X, axis=1)
    return S.project(S.svd(A if A.shape[1] >= rank else X)[0][:, :rank], X)
