"""Filled values are held within the observed range, widened by a tenth on each side."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = S.arr(series)
    lo, hi = np.nanmin(x), np.nanmax(x)
    pad = 0.1 * (hi - lo)
    return S.fill(x, window, rank, lambda v: np.clip(v, lo - pad, hi + pad))
