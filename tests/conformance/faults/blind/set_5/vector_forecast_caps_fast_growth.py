"""Modes that grow by more than 10% a step are taken for instability and damped to that rate."""

import numpy as np

from . import sound

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    u = sound.left(series, window, rank)
    operator = sound.shift(u)
    values, vectors = np.linalg.eig(operator)
    if np.abs(values).max() > 1.1:
        values = values / np.maximum(np.abs(values) / 1.1, 1.0)
        operator = ((vectors * values) @ np.linalg.pinv(vectors)).real
    return sound.extend_vectors(series, u, operator, steps)
