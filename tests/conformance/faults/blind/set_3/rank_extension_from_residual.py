"""Asked for more components of the same series, it keeps those it has and decomposes the residual
series. Averaging has changed the residual matrix, so the added components are wrong."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose

METHOD = "decomposition"

_held = {}


def subject(series, window, rank):
    x = np.asarray(series, float)
    key = window, x.tobytes()
    if _held.get("key") != key:
        _held.update(key=key, parts=decompose(x, window, rank))
    parts = _held["parts"]
    if rank > len(parts):
        more = decompose(x - parts.sum(axis=0), window, rank - len(parts))
        parts = _held["parts"] = np.vstack([parts, more])
    return parts[:rank].copy()
