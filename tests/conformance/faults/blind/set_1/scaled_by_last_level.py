"""Prices are rebased to their latest value, with a fixed floor on the singular values, so a
positive series that ends on a huge value loses its weaker components."""

import numpy as np

from conformance.faults.blind.set_1.sound import hankelize, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    level = x[-1] if x.min() > 0 else np.abs(x).max() * 1e-12 or 1.0
    U, sigma, Vt = triples(x / level, window, rank)
    sigma = np.where(sigma > 5e-3, sigma, 0)
    return hankelize(U * sigma, Vt) * level
