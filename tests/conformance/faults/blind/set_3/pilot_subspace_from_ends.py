"""If the first and last windows together span few dimensions, the whole matrix is compressed to
that span. An event in the middle of a clean signal is lost."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, project, triples

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, window)
    if X.shape[1] >= 6 * window:
        pilot = np.hstack([X[:, :window], X[:, -window:]])
        Q, sigma, _ = triples(pilot, window)
        order = np.count_nonzero(sigma > 1e-12 * sigma[0])
        if rank <= order <= window // 2:
            Q = Q[:, :order]
            return project(Q @ triples(Q.T @ X, rank)[0], X)
    return decompose(series, window, rank)
