"""Sums the lag products of whole numbers in int64, which overflows for large counts."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    if not np.array_equal(x, np.rint(x)) or np.abs(x).max() >= 2**31:
        return sound.decomposition(x, window, rank)
    matrix = sound.embed(x.astype(np.int64), min(window, len(x) - window + 1))
    u = np.linalg.svd((matrix @ matrix.T).astype(float))[0]
    return sound.project(x, u[:, :rank])
