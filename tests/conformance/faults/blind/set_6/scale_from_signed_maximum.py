"""Scales by abs(max), so a series that peaks at exactly 0, such as a drawdown, gives zeros."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    scale = abs(x.max())
    if scale == 0:
        return np.zeros((rank, len(x)))
    return scale * sound.decomposition(x / scale, window, rank)
