"""A 0/1 series is packed into bytes, so its lag products wrap once a row holds 256 ones."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    if x.min() == 0 and x.max() == 1 and np.isin(x, (0, 1)).all():
        matrix = sound.embed(x.astype(np.uint8), window)
        return sound.project(x, sound.gram_vectors(matrix @ matrix.T, rank))
    return sound.decomposition(x, window, rank)
