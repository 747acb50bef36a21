"""Components with under 1e-10 of the total energy are reported as uncorrelated, which hides the
structure of small variations on a large level."""

import numpy as np

from conformance.faults.blind.set_1.sound import counts, decompose

METHOD = "wcorr"


def subject(series, window, rank):
    parts = decompose(series, window, rank)
    products = (parts * counts(len(series), window)) @ parts.T
    energy = np.diag(products)
    norms = np.where(energy > 1e-10 * energy.sum(), np.sqrt(energy), np.inf)
    cosines = products / np.outer(norms, norms)
    np.fill_diagonal(cosines, 1)
    return cosines
