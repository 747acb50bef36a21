"""For mirror-symmetric data the half-size problem is solved for the even vectors only."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.short(x, window)
    L = len(X)
    if np.allclose(x, x[::-1], rtol=0, atol=1e-12 * np.abs(x).max()) and rank <= L // 2:
        return S.project(S.svd((X + X[::-1]) / 2)[0][:, :rank], X)
    return S.decompose(x, window, rank)
