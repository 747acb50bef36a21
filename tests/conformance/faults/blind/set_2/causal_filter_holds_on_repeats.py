"""The filter runs only when the reading changes and holds its output otherwise, which is wrong
for quantised or forward-filled data."""

import numpy as np

from conformance.faults.blind.set_2.sound import triples

METHOD = "causal-basis"


def subject(series, window, rank, new):
    new = np.asarray(new, float)
    U = triples(series, window, rank)[0]
    taps = U @ U[-1]
    out = np.full(len(new), np.nan)
    for n in range(window - 1, len(new)):
        if n >= window and new[n] == new[n - 1] == new[n - 2]:
            out[n] = out[n - 1]
        else:
            out[n] = taps @ new[n - window + 1 : n + 1]
    return out
