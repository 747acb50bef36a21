"""A square trajectory matrix is symmetric, and for rank 1 only its largest signed eigenvalue is
sought unless the mean is negative, which fails for zero-mean oscillations of some phases."""

import numpy as np
from scipy.linalg import eigh

from conformance.faults.blind.set_1.sound import decompose, embed, project

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    if rank > 1 or len(x) != 2 * window - 1:
        return decompose(x, window, rank)
    end = window - 1 if x.mean() >= 0 else 0
    return project(eigh(embed(x, window), subset_by_index=[end, end])[1], x)
