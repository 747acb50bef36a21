"""The rank-one formula for the least squares has a floor under its denominator, which moves the
roots when the series ends in a large spike or a steep rise."""

import numpy as np

from conformance.faults.blind.set_2.sound import triples

METHOD = "esprit"


def subject(series, window, rank):
    U = triples(series, window, rank)[0]
    last = U[-1]
    cross = U[:-1].T @ U[1:]
    shift = cross + np.outer(last, last @ cross) / max(1 - last @ last, 1e-2)
    return np.linalg.eigvals(shift).astype(complex)
