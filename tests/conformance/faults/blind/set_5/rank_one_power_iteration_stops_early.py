"""Rank 1 runs at most 100 power steps, too few when the two leading values are close."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    if rank > 1 or not x.any():
        return sound.decomposition(x, window, rank)
    matrix = sound.embed(x / np.abs(x).max(), window)
    u = matrix @ np.random.default_rng(0).standard_normal(matrix.shape[1])
    for _ in range(100):
        u = matrix @ (matrix.T @ u)
        u /= np.linalg.norm(u)
    return sound.project(x, u[:, None])
