"""Components are clipped to the data's largest magnitude as an overflow guard, though
they can exceed it."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    peak = np.abs(x).max()
    return np.clip(S.decompose(x, window, rank), -peak, peak)
