"""The shift matrix is scaled down when its spectral radius is over 1.1."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    x = S.arr(series)
    U = S.left(x, window, rank)
    P = S.shift(U)
    P = P / max(1, np.abs(np.linalg.eigvals(P)).max() / 1.1)
    return S.continue_vectors(U, P, U.T @ x[-window:], steps)
