"""New data whose level lies many deviations from the fitted level are filtered around the fitted
level, and the difference is added back."""

import numpy as np

from conformance.faults.blind.set_1.sound import embed, triples

METHOD = "causal-basis"


def subject(series, window, rank, new):
    x, new = np.asarray(series, float), np.asarray(new, float)
    U = triples(x, window, rank)[0]
    drift = new[:window].mean() - x.mean()
    if abs(drift) <= 6 * max(x.std(), new.std()):
        drift = 0.0
    filtered = (U @ U[-1]) @ embed(new - drift, window) + drift
    return np.append(np.full(window - 1, np.nan), filtered)
