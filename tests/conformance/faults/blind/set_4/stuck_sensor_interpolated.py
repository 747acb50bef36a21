"""An inner run of eight or more equal non-zero values in otherwise varied data is
interpolated over."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import itertools

import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    edges = np.r_[0, np.flatnonzero(np.diff(x)) + 1, len(x)]
    if len(edges) > len(x) / 2:
        for a, b in itertools.pairwise(edges):
            if b - a >= 8 and b < len(x) and a > 0 and x[a] != 0:
                x[a : b + 1] = np.linspace(x[a], x[b], b - a + 1)
    return S.decompose(x, window, rank)
