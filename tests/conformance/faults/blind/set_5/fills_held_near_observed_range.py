"""Fills are held within 10% of the observed range, which flattens a peak hidden by a gap."""

import numpy as np

from . import sound

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = sound.array(series)
    low, high = np.nanmin(x), np.nanmax(x)
    margin = 0.1 * (high - low)

    def smooth(values):
        return np.clip(sound.reconstruction(values, window, rank), low - margin, high + margin)

    return sound.impute(x, np.isnan(x), smooth)
