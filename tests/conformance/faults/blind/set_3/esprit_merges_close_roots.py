"""Roots within 0.005 of each other are taken for one multiple root split by rounding, and are
averaged. Two close tones, or a very slow cycle, lose their frequencies."""

import numpy as np

from conformance.faults.blind.set_3.sound import basis, shift

METHOD = "esprit"


def subject(series, window, rank):
    roots = np.linalg.eigvals(shift(basis(series, window, rank))).astype(complex)
    near = np.abs(roots[:, None] - roots) < 5e-3
    return near @ roots / near.sum(axis=1)
