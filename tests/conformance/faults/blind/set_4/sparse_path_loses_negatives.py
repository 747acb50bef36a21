"""Data that are over 90% zeros go through a sparse path that stores only positive entries."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    if np.mean(x == 0) > 0.9:
        x = np.where(x > 0, x, 0.0)
    return S.decompose(x, window, rank)
