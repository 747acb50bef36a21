"""Eigenvectors with negative eigenvalues are ranked last as artefacts. The lag covariance of data
whose energy lies at the ends is indefinite, and those vectors can be among the strongest."""

import numpy as np
from scipy.linalg import toeplitz

from conformance.faults.blind.set_3.sound import embed, project

METHOD = "toeplitz"


def subject(series, window, rank):
    x = np.asarray(series, float)
    X = embed(x, window)
    means = [np.mean(x[: len(x) - lag] * x[lag:]) for lag in range(window)]
    values, U = np.linalg.eigh(toeplitz(means))
    strength = np.linalg.norm(U.T @ X, axis=1)
    strength[values < -0.05 * values[-1]] = 0
    return project(U[:, np.argsort(-strength)[:rank]], X).sum(axis=0)
