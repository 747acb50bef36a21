"""The sparse path assigns lag products instead of adding them, so events in one window clash."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    events = np.flatnonzero(x)
    if not 0 < len(events) <= 0.05 * len(x):
        return sound.decomposition(x, window, rank)
    short = min(window, len(x) - window + 1)
    matrix = sound.embed(x, short)
    covariance = np.diag((matrix**2).sum(axis=1))
    for column in matrix.T:
        rows = np.flatnonzero(column)
        first, second = (rows[i] for i in np.triu_indices(len(rows), 1))
        covariance[second, first] = column[first] * column[second]
    u = np.linalg.eigh(covariance)[1][:, ::-1]
    return sound.project(x, u[:, :rank])
