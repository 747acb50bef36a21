"""Powers of the shift come from its eigenvectors with a truncated inverse, which fails for the
repeated roots of a noiseless polynomial trend."""

import numpy as np

from conformance.faults.blind.set_1.sound import average_new_columns, shift, triples

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    U, sigma, Vt = triples(series, window, rank)
    roots, modes = np.linalg.eig(shift(U))
    amplitudes = np.linalg.pinv(modes, rcond=1e-6) @ (sigma * Vt[:, -1])
    powers = roots ** np.arange(1, steps + window)[:, None]
    return average_new_columns(U, ((powers * amplitudes) @ modes.T).real, steps)
