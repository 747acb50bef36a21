"""New values more than ten times the training peak are clamped as corrupt, which is wrong after
a change of gain or units, or a large event."""

import numpy as np

from conformance.faults.blind.set_3.sound import basis, embed, project

METHOD = "basis"


def subject(series, window, rank, new):
    limit = 10 * np.abs(series).max()
    X = embed(np.clip(new, -limit, limit), window)
    return project(basis(series, window, rank), X).sum(axis=0)
