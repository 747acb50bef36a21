"""An inner point that is ten times further from the median than any other is replaced."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    d = np.abs(x - np.median(x))
    j, i = np.argsort(d)[-2:]
    if 0 < i < len(x) - 1 and d[i] > 10 * d[j] > 0:
        x[i] = (x[i - 1] + x[i + 1]) / 2
    return S.decompose(x, window, rank)
