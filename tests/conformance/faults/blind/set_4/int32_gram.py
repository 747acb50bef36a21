"""Whole-number data get an exact int32 Gram matrix, which overflows on large counts."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.short(x, window)
    if np.all(x == np.round(x)):
        A = X.astype(np.int32)
        return S.project(S.top((A @ A.T).astype(float), rank), X)
    return S.decompose(x, window, rank)
