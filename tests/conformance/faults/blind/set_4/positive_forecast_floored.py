"""The forecast of strictly positive data is not allowed below zero."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = S.arr(series)
    y = S.recurrent(x, window, rank, steps)
    return np.maximum(y, 0) if x.min() > 0 else y
