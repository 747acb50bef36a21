"""Lowering the rank trims the cached vectors but not their count, so raising it gives zeros."""

import numpy as np

from . import sound

METHOD = "decomposition"
_last = {}


def subject(series, window, rank):
    x = sound.array(series)
    key = (x.tobytes(), window)
    if _last.get("key") != key or rank > _last["computed"]:
        _last.update(key=key, computed=rank, u=sound.left(x, window, rank))
    _last["u"] = _last["u"][:, :rank]
    parts = sound.project(x, _last["u"])
    result = np.zeros((rank, len(x)))
    result[: len(parts)] = parts
    return result
