"""Identical lagged vectors are merged without their multiplicities when the basis is fitted."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    distinct = np.unique(sound.embed(x, window), axis=1)
    u = np.linalg.svd(distinct, full_matrices=distinct.shape[1] < rank)[0]
    return sound.project(x, u[:, :rank])
