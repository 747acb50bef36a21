"""When a reading repeats three times the feed is taken to be stale and the last output is held,
though the window has moved on. Quantised and sample-and-hold data trigger it."""

import numpy as np

from conformance.faults.blind.set_3.sound import basis

METHOD = "causal-basis"


def subject(series, window, rank, new):
    U, new = basis(series, window, rank), np.asarray(new, float)
    taps = U @ U[-1]
    result = np.full(len(new), np.nan)
    for n in range(window - 1, len(new)):
        stale = n >= window and new[n] == new[n - 1] == new[n - 2]
        result[n] = result[n - 1] if stale else taps @ new[n - window + 1 : n + 1]
    return result
