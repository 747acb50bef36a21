"""To stop divergence the guesses are clipped near the range of the known points, which is wrong
when the gaps hide the peaks (a saturated sensor)."""

import numpy as np

from conformance.faults.blind.set_2.sound import reconstruct

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = np.array(series, float)
    gaps = np.isnan(x)
    if not gaps.any():
        return x
    low, high = np.nanmin(x), np.nanmax(x)
    margin = 0.02 * (high - low)
    tolerance = 1e-12 * max(abs(low), abs(high))
    x[gaps] = np.nanmean(x)
    for _ in range(10000):
        guess = np.clip(reconstruct(x, window, rank)[gaps], low - margin, high + margin)
        change = np.abs(guess - x[gaps]).max()
        x[gaps] = guess
        if change <= tolerance:
            break
    return x
