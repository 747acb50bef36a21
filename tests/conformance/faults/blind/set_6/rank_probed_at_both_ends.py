"""Caps the rank at that of the first and last lag vectors, missing an event in the middle."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    matrix = sound.embed(x, min(window, len(x) - window + 1))
    width = len(matrix)
    probe = np.hstack([matrix[:, :width], matrix[:, -width:]])
    live = min(rank, np.linalg.matrix_rank(probe) or rank)
    return np.pad(sound.decomposition(x, window, live), ((0, rank - live), (0, 0)))
