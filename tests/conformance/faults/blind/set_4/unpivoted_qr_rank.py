"""The rank is read from the first small diagonal entry of an unpivoted QR, so a simple
start hides what follows."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.short(x, window)
    Q, R = np.linalg.qr(X)
    d = np.abs(np.diag(R))
    small = np.flatnonzero(d < 1e-13 * d[0])
    if not len(small):
        return S.decompose(x, window, rank)
    k = small[0]
    U = (Q[:, :k] @ S.svd(R[:k])[0])[:, :rank]
    return np.pad(S.project(U, X), ((0, rank - U.shape[1]), (0, 0)))
