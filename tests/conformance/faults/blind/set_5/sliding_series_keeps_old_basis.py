"""A series that is the previous one slid forward a point is projected on the previous basis."""

import numpy as np

from . import sound

METHOD = "decomposition"
_last = {}


def subject(series, window, rank):
    x = sound.array(series)
    key = (len(x), window, rank)
    slid = _last.get("key") == key and np.array_equal(_last["series"][1:], x[:-1])
    if not slid or np.ptp(x[:-1]) == 0:
        _last["u"] = sound.left(x, window, rank)
    _last.update(key=key, series=x)
    return sound.project(x, _last["u"])
