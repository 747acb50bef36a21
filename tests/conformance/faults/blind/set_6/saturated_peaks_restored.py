"""Replaces short flat runs at the maximum of a continuous signal with a fitted parabola."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    top = x == x.max()
    rest = x[~top]
    if len(rest) > len(x) / 2 and len(np.unique(rest)) > 0.9 * len(rest):
        edges = np.flatnonzero(np.diff(top, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            if 3 <= stop - start < window and start >= 2 and stop <= len(x) - 2:
                around = np.array([start - 2, start - 1, stop, stop + 1])
                curve = np.polyfit(around - start, x[around], 2)
                fitted = np.polyval(curve, np.arange(stop - start))
                x[start:stop] = np.maximum(x[start:stop], fitted)
    return sound.decomposition(x, window, rank)
