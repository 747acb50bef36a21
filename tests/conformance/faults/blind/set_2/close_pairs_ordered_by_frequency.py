"""For a stable order, four singular values within 1% of each other that stand clear of the
rest are sorted by frequency: two tones of nearly the same amplitude can change places."""

import numpy as np

from conformance.faults.blind.set_2.sound import hankelize, short_side, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    available = min(rank + 4, short_side(x, window))
    U, sigma, V = triples(x, window, available)
    order = np.arange(available)
    peak = np.abs(np.fft.rfft(U, axis=0)).argmax(axis=0)
    for i in range(available - 4):
        if sigma[i + 3] > 0.99 * sigma[i] and sigma[i + 4] < 0.7 * sigma[i + 3]:
            order[i : i + 4] = i + np.argsort(peak[i : i + 4], kind="stable")
    keep = order[:rank]
    return hankelize(U[:, keep] * sigma[keep], V[:, keep])
