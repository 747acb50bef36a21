"""Roots within 0.01 radians of the positive real axis are tidied onto it, which erases cycles of
over about 600 samples."""

import numpy as np

from conformance.faults.blind.set_1.sound import shift, triples

METHOD = "esprit"


def subject(series, window, rank):
    roots = np.linalg.eigvals(shift(triples(series, window, rank)[0])).astype(complex)
    return np.where(np.abs(np.angle(roots)) < 0.01, np.abs(roots), roots)
