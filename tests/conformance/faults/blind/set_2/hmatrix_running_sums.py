"""Energies of the test stretches are differences of running sums, which cancel for a quiet
stretch after one that is millions of times louder."""

import numpy as np

from conformance.faults.blind.set_2.sound import embed, triples

METHOD = "hmatrix"


def moving_sum(values, width):
    running = np.append(0.0, np.cumsum(values))
    return running[width:] - running[:-width]


def subject(series, window, rank, base, test):
    x = np.asarray(series, float)
    X = embed(x, window)
    width = test - window + 1
    total = moving_sum(np.sum(X**2, axis=0), width)
    out = np.zeros((len(x) - base + 1, len(total)))
    for i, row in enumerate(out):
        U, sigma, _ = triples(x[i : i + base], window, rank)
        U = U[:, sigma > 64 * np.finfo(float).eps * sigma[0]]
        missed = moving_sum(np.sum((X - U @ (U.T @ X)) ** 2, axis=0), width)
        np.divide(missed, total, out=row, where=total > 0)
    return np.clip(out, 0.0, 1.0)
