"""The filling returns silently after 200 rounds, too few for a long gap at an end."""

import numpy as np

from conformance.faults.blind.set_2.sound import reconstruct

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = np.array(series, float)
    gaps = np.isnan(x)
    if not gaps.any():
        return x
    tolerance = 1e-12 * np.nanmax(np.abs(x))
    x[gaps] = np.nanmean(x)
    for _ in range(200):
        guess = reconstruct(x, window, rank)[gaps]
        change = np.abs(guess - x[gaps]).max()
        x[gaps] = guess
        if change <= tolerance:
            break
    return x
