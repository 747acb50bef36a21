"""Windows more than 50 dB below the loudest are skipped as silence, so the tail of a ring-down
or the quiet part of a recording comes back as zero."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, hankelize, triples

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, window)
    energy = np.sum(X**2, axis=0)
    active = energy >= 1e-5 * energy.max()
    if window < 8 or np.count_nonzero(active) < rank:
        return decompose(series, window, rank)
    U, sigma, Vt = triples(X[:, active], rank)
    scores = np.zeros((rank, X.shape[1]))
    scores[:, active] = sigma[:, None] * Vt
    return hankelize(U, scores)
