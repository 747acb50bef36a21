"""The all-zero guard tests max(x) == 0, which also holds for drawdowns and decibels below
a peak."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    if x.max() == 0:
        return np.zeros((rank, len(x)))
    return S.decompose(x, window, rank)
