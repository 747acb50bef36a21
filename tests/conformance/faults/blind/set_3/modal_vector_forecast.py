"""Powers of the shift come from its eigenvectors, through a truncated pseudo-inverse. Repeated
roots, as of a polynomial trend, make those vectors nearly dependent."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, shift, triples

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    X = embed(series, window)
    U = triples(X, rank)[0]
    roots, modes = np.linalg.eig(shift(U))
    amplitudes = np.linalg.pinv(modes, rcond=1e-8) @ (U.T @ X[:, -1])
    powers = roots ** np.arange(1, steps + window)[:, None]
    states = ((powers * amplitudes) @ modes.T).real
    return np.array([np.sum(U[::-1] * states[n : n + window]) for n in range(steps)]) / window
