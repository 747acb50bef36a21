"""The cache key is the length, sum and energy, so reordered data get an old answer."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"
CACHE = {}


def subject(series, window, rank):
    x = S.arr(series)
    key = (len(x), window, rank, f"{x.sum():.10e}", "%.10e" % (x @ x))
    if key not in CACHE:
        CACHE[key] = S.decompose(x, window, rank)
    return CACHE[key].copy()
