"""A guard against empty components is scaled to the total energy, so on a large baseline it
shrinks the correlations of the real but much weaker components."""

import numpy as np

from conformance.faults.blind.set_3.sound import counts, decompose

METHOD = "wcorr"


def subject(series, window, rank):
    parts = decompose(series, window, rank)
    products = (parts * counts(window, len(series) - window + 1)) @ parts.T
    norms = np.sqrt(np.diag(products) + np.finfo(float).eps * np.trace(products))
    cosines = products / np.outer(norms, norms)
    np.fill_diagonal(cosines, 1.0)
    return cosines
