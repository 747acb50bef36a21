"""A right cache returns its own array, so a caller's edit spoils the next answer."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"
CACHE = {}


def subject(series, window, rank):
    x = S.arr(series)
    key = (x.tobytes(), window, rank)
    if key not in CACHE:
        CACHE.clear()
        CACHE[key] = S.decompose(x, window, rank)
    return CACHE[key]
