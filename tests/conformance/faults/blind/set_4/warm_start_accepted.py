"""The previous vectors are kept if they are still eigenvectors, even if no longer the strongest."""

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
    U = LAST.get((window, rank))
    if U is not None:
        GU = X @ (X.T @ U)
        lam = (U * GU).sum(0)
        if np.all(np.linalg.norm(GU - U * lam, axis=0) < 1e-10 * lam):
            return S.project(U[:, np.argsort(-lam)], X)
    U = LAST[window, rank] = S.left(x, window, rank)
    return S.project(U, X)
