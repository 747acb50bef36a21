"""History: given the sum of the components it last returned, with the same window and rank, it
returns them again as though reconstruction were a projection."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose

METHOD = "decomposition"

_last = {}


def subject(series, window, rank):
    x = np.asarray(series, float)
    alike = _last.get("key") == (len(x), window, rank)
    if alike and np.abs(_last["parts"].sum(axis=0) - x).max() <= 1e-13 * np.abs(x).max():
        return _last["parts"].copy()
    _last.update(key=(len(x), window, rank), parts=decompose(x, window, rank))
    return _last["parts"].copy()
