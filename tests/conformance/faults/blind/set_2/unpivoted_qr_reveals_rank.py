"""The rows of R with a negligible diagonal are dropped after a QR without pivoting, which loses
data when a clean signal changes only within the last window."""

import numpy as np

from conformance.faults.blind.set_2.sound import dense_triples, embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    R = np.linalg.qr(X.T, mode="r")
    diagonal = np.abs(np.diag(R))
    R = R * (diagonal > 1e-12 * diagonal.max())[:, None]
    return project(X, dense_triples(R.T, rank)[0])
