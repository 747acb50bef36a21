"""A run of trailing zeros is taken for padding and cut off."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    n = len(np.trim_zeros(x, "b"))
    if len(x) - n < 3 or n - window + 1 < max(rank, 2):
        return S.decompose(x, window, rank)
    return np.pad(S.decompose(x[:n], window, rank), ((0, 0), (0, len(x) - n)))
