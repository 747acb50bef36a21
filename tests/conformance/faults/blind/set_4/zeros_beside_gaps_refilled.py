"""Known zeros next to a gap are counted as part of the dropout while fitting, then put back."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = S.arr(series)
    gap = np.isnan(x)
    near = np.r_[gap[1:], False] | np.r_[False, gap[:-1]]
    y = S.fill(np.where(near & (x == 0), np.nan, x), window, rank)
    return np.where(gap, y, x)
