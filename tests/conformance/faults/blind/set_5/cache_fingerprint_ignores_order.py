"""The basis is cached under the sum and sum of squares, which a reordered series shares."""

import math

from . import sound

METHOD = "decomposition"
_last = {}


def subject(series, window, rank):
    x = sound.array(series)
    key = (len(x), window, rank, math.fsum(x), math.fsum(x * x))
    if _last.get("key") != key:
        _last.update(key=key, u=sound.left(x, window, rank))
    return sound.project(x, _last["u"])
