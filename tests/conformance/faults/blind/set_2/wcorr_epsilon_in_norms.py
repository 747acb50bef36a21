"""An absolute epsilon guards the division, and shrinks the correlations of data in tiny units
(picoamperes, femtotesla)."""

import numpy as np

from conformance.faults.blind.set_2.sound import components, counts

METHOD = "wcorr"


def subject(series, window, rank):
    parts = components(series, window, rank)
    products = (parts * counts(window, len(series) - window + 1)) @ parts.T
    norms = np.sqrt(np.diag(products)) + np.finfo(float).eps
    cosines = products / np.outer(norms, norms)
    np.fill_diagonal(cosines, 1.0)
    return cosines
