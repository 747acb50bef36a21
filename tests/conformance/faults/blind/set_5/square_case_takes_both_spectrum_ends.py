"""For L == K, half the eigenpairs come from each end of the spectrum, not the largest in size."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    if 2 * window - 1 != len(x):
        return sound.decomposition(x, window, rank)
    values, vectors = np.linalg.eigh(sound.embed(x, window))
    half = rank // 2 + 1
    ends = np.unique(np.r_[:half, window - half : window])
    order = ends[np.argsort(-np.abs(values[ends]), kind="stable")]
    return sound.project(x, vectors[:, order[:rank]])
