"""Sums over test stretches are differences of running totals, which cancel in the quiet part that
follows a much louder one."""

import numpy as np

from conformance.faults.blind.set_1.sound import base_subspace, embed

METHOD = "hmatrix"


def subject(series, window, rank, base, test):
    x = np.asarray(series, float)
    X, width = embed(x, window), test - window + 1

    def stretch_sums(values):
        totals = np.append(0, np.cumsum(values))
        return totals[width:] - totals[:-width]

    energy = stretch_sums(np.sum(X**2, axis=0))
    H = np.zeros((len(x) - base + 1, len(energy)))
    for i, row in enumerate(H):
        U = base_subspace(x[i : i + base], window, rank)
        missed = stretch_sums(np.sum((X - U @ (U.T @ X)) ** 2, axis=0))
        np.divide(missed, energy, out=row, where=energy > 0)
    return np.minimum(H, 1)
