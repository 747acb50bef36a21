"""Skips a lag vector equal to the one before it, so long plateaus weigh too little."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    matrix = sound.embed(x, window)
    fresh = np.concatenate([[True], np.diff(matrix, axis=1).any(axis=0)])
    u = np.linalg.svd(matrix * fresh, full_matrices=False)[0]
    return sound.project(x, u[:, :rank])
