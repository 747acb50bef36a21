"""Horizons longer than the series are made in blocks, each fitted again to the extended series."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    x = S.arr(series)
    N = len(x)
    while len(x) < N + steps:
        x = np.r_[x, S.vector(x, window, rank, min(N, N + steps - len(x)))]
    return x[N:]
