"""Decomposes a sample-and-hold series at its native rate and repeats the result."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    changes = np.flatnonzero(np.diff(x)) + 1
    hold = int(np.gcd.reduce(changes)) if len(changes) >= 8 else 1
    if hold > 1 and window % hold == 0:
        coarse, lag = x[::hold], window // hold
        if max(rank, 2) <= min(lag, len(coarse) - lag + 1):
            return np.repeat(sound.decomposition(coarse, lag, rank), hold, axis=1)[:, : len(x)]
    return sound.decomposition(x, window, rank)
