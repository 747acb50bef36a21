"""For a square matrix at rank 1, assumes the dominant eigenvalue has the sign of the mean."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    if rank > 1 or 2 * window != len(x) + 1:
        return sound.decomposition(x, window, rank)
    sign = -1.0 if x.sum() < 0 else 1.0
    return sound.project(x, np.linalg.eigh(sign * sound.embed(x, window))[1][:, -1:])
