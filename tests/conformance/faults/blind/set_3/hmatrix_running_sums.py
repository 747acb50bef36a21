"""Energies of the test stretches are differences of running sums, which cancel when a quiet
stretch follows one that is millions of times louder."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, triples

METHOD = "hmatrix"


def _moving_sum(values, width):
    total = np.append(0.0, np.cumsum(values))
    return total[width:] - total[:-width]


def subject(series, window, rank, base, test):
    x = np.asarray(series, float)
    X, width = embed(x, window), test - window + 1
    energy = _moving_sum(np.sum(X**2, axis=0), width)
    result = np.zeros((len(x) - base + 1, len(energy)))
    for start, row in enumerate(result):
        U, sigma, _ = triples(X[:, start : start + base - window + 1], rank)
        U = U[:, sigma > 64 * np.finfo(float).eps * sigma[0]]
        distance = _moving_sum(np.sum((X - U @ (U.T @ X)) ** 2, axis=0), width)
        np.divide(distance, energy, out=row, where=energy > 0)
    return np.minimum(result, 1.0)
