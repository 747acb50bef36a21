"""A check of the triples has an absolute tolerance, so it rejects right results for data in
the hundreds of millions."""

import numpy as np

from conformance.faults.blind.set_2.sound import correlate, hankelize, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    U, sigma, V = triples(x, window, rank)
    residual = np.linalg.norm(correlate(x, V) - U * sigma, axis=0).max()
    if residual > 1e-5:
        raise RuntimeError(f"the SVD did not converge: residual {residual:.1e}")
    return hankelize(U * sigma, V)
