"""Signs are fixed by np.sign of the last score, which wipes out a component whose last score is
exactly zero, as when the series ends in a window of zeros."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, project, triples

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, window)
    U = triples(X, rank)[0]
    U = U * np.sign(U.T @ X[:, -1])  # Reproducible signs: the latest score is positive.
    return project(U, X)
