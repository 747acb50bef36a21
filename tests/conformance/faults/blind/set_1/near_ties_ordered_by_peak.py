"""Neighbours whose singular values agree to 0.05 % are ordered by their peak, so nearly tied
components of a long clean oscillation can be swapped."""

import numpy as np

from conformance.faults.blind.set_1.sound import hankelize, short_side, triples

METHOD = "decomposition"


def subject(series, window, rank):
    U, sigma, Vt = triples(series, window, min(rank + 1, short_side(series, window)))
    parts = hankelize(U * sigma, Vt)
    cluster = np.cumsum(np.append(False, sigma[1:] < (1 - 5e-4) * sigma[:-1]))
    order = np.lexsort((-np.abs(parts).max(axis=1), cluster))
    return parts[order[:rank]]
