"""A lone exact zero in a series that otherwise stays well above zero is taken for a logger
dropout and interpolated (a shop's closed day, say)."""

import numpy as np

from conformance.faults.blind.set_2.sound import components

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.array(series, float)
    zeros = x == 0
    lone = zeros.any() and not np.any(zeros[1:] & zeros[:-1])
    if lone and zeros.mean() < 0.05 and x[~zeros].min() > 0.25 * np.median(x) > 0:
        t = np.arange(len(x))
        x[zeros] = np.interp(t[zeros], t[~zeros], x[~zeros])
    return components(x, window, rank)
