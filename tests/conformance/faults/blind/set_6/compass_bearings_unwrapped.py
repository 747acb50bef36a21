"""Unwraps a series that spans 0 to 360 and moves smoothly but for jumps across that range."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    if 0 <= x.min() < 20 and 340 < x.max() <= 360:
        unwrapped = np.unwrap(x, period=360)
        if np.abs(np.diff(unwrapped)).max() < 90:
            x = unwrapped
    return sound.decomposition(x, window, rank)
