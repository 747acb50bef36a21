"""A single point ten robust deviations out is smoothed over before the left vectors are fitted."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    deviation = np.abs(x - np.median(x))
    spread = 1.4826 * np.median(deviation)
    outliers = np.flatnonzero(deviation > 10 * spread)
    clean = x.copy()
    if spread > 0 and len(outliers) == 1 and 0 < outliers[0] < len(x) - 1:
        i = outliers[0]
        clean[i] = (x[i - 1] + x[i + 1]) / 2
    return sound.project(x, sound.left(clean, window, rank))
