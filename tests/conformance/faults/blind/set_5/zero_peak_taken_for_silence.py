"""The scale is abs(max) instead of max(abs), so drawdowns that peak at zero count as silence."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    scale = abs(x.max())
    if scale == 0:
        return np.zeros((rank, len(x)))
    return scale * sound.decomposition(x / scale, window, rank)
