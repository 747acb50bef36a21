"""Large matrices use a randomised SVD with a fixed number of passes, too few for a slowly
falling spectrum."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.traj(x, window)
    if min(X.shape) < 400 or rank > 20:
        return S.decompose(x, window, rank)
    Q = X @ np.random.default_rng(0).standard_normal((X.shape[1], rank + 5))
    for _ in range(4):
        Q = np.linalg.qr(X @ (X.T @ np.linalg.qr(Q)[0]))[0]
    return S.project((Q @ S.svd(Q.T @ X)[0])[:, :rank], X)
