"""Two-valued data are packed as bits and unpacked as 0 and the top value, losing the low level."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    levels = np.unique(x)
    if len(levels) == 2:
        x = (x == levels[1]) * levels[1]
    return S.decompose(x, window, rank)
