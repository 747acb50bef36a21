"""The series is scaled by its median absolute deviation, which is zero when over half of the
values are equal. Only the constant series is guarded."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    if np.ptp(x) == 0:
        return decompose(x, window, rank)
    scale = 1.4826 * np.median(np.abs(x - np.median(x)))
    return scale * decompose(np.asarray_chkfinite(x / scale), window, rank)
