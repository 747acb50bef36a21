"""Data that fill the range 0 to 360 and jump by almost a turn are unwrapped as bearings."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    if 0 <= x.min() < 20 and 340 < x.max() <= 360 and np.abs(np.diff(x)).max() > 320:
        x = np.unwrap(x, period=360)
    return S.decompose(x, window, rank)
