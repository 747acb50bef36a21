"""History: asked again for more components of the same data, it keeps those it has and finds the
rest from the residual series, which is not the residual matrix."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose

METHOD = "decomposition"

_last = {}


def subject(series, window, rank):
    x = np.asarray(series, float)
    key = x.tobytes(), window
    if _last.get("key") != key:
        _last.update(key=key, parts=decompose(x, window, rank))
    parts = _last["parts"]
    if len(parts) < rank:
        more = decompose(x - parts.sum(axis=0), window, rank - len(parts))
        parts = _last["parts"] = np.vstack([parts, more])
    return parts[:rank].copy()
