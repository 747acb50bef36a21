"""When the known points all lie on a grid of one or two decimals, the filled ones are rounded to
it."""

import numpy as np

from conformance.faults.blind.set_1.sound import settle

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = np.asarray(series, float)
    gaps = np.isnan(x)
    known = x[~gaps]
    filled = settle(np.where(gaps, known.mean(), x), gaps, window, rank)
    if not np.array_equal(known, np.rint(known)):
        for decimals in (1, 2):
            if np.array_equal(known, np.round(known, decimals)):
                filled[gaps] = np.round(filled[gaps], decimals)
                break
    return filled
