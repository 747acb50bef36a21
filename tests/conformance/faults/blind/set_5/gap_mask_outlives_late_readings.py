"""When late readings fill some gaps of the last series, the fit still treats them as missing."""

import numpy as np

from . import sound

METHOD = "fill-gaps"
_last = {}


def subject(series, window, rank):
    x = sound.array(series)
    gaps = np.isnan(x)
    mask = gaps
    key = (len(x), window, rank)
    if _last.get("key") == key:
        known = ~_last["mask"]
        if np.array_equal(_last["series"][known], x[known]):
            mask = _last["mask"]
    _last.update(key=key, series=x, mask=mask)
    filled = sound.impute(x, mask, lambda y: sound.reconstruction(y, window, rank))
    return np.where(gaps, filled, x)
