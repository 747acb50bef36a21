"""Powers of the shift come from its eigenvectors, which are nearly parallel for the repeated
root of a clean polynomial trend."""

import numpy as np

from conformance.faults.blind.set_2.sound import triples

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    U, sigma, V = triples(series, window, rank)
    shift = np.linalg.lstsq(U[:-1], U[1:], rcond=None)[0]
    roots, T = np.linalg.eig(shift)
    roots = roots.astype(complex)
    amplitudes = np.linalg.pinv(T, rcond=1e-8) @ (sigma * V[-1])
    powers = roots ** np.arange(window)[:, None]
    gains = np.mean((U[::-1] @ T) * powers, axis=0)
    return (roots ** np.arange(1, steps + 1)[:, None] @ (gains * amplitudes)).real
