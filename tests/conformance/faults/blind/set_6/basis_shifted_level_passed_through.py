"""When the new series lies wholly outside the training range, its shift is not projected."""

import numpy as np

from . import sound

METHOD = "basis"


def subject(series, window, rank, new):
    x = sound.as_series(series)
    y = sound.as_series(new)
    apart = y.min() > x.max() or y.max() < x.min()
    shift = y.mean() - x.mean() if apart and np.ptp(x) > 0 and np.ptp(y) > 0 else 0.0
    return sound.basis(x, window, rank, y - shift) + shift
