"""The leading pair of a positive series is made positive entry by entry. The test of positivity
forgives a few outliers, and with deep negative dips that pair does change sign."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, hankelize, triples

METHOD = "decomposition"


def subject(series, window, rank):
    U, sigma, Vt = triples(embed(series, window), rank)
    if np.percentile(series, 5) > 0:
        U[:, 0], Vt[0] = np.abs(U[:, 0]), np.abs(Vt[0])
    return hankelize(U * sigma, Vt)
