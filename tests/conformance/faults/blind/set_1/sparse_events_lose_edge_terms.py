"""For mostly zero data the Gram matrix is built from pairs of events as if it were Toeplitz, which
holds only when no event lies within a window of either end."""

import numpy as np
from scipy.linalg import toeplitz

from conformance.faults.blind.set_1.sound import decompose, leading, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    events = np.flatnonzero(x)
    if not 8 <= len(events) <= 0.1 * len(x):
        return decompose(x, window, rank)
    L = short_side(x, window)
    padded = np.append(x, np.zeros(L))
    products = [x[events] @ padded[events + lag] for lag in range(L)]
    return project(leading(toeplitz(products), rank), x)
