"""New data that lie wholly outside the fitted range are moved to the fitted level, projected
and moved back."""

import numpy as np

from conformance.faults.blind.set_2.sound import embed, project, triples

METHOD = "basis"


def subject(series, window, rank, new):
    x, new = np.asarray(series, float), np.asarray(new, float)
    U = triples(x, window, rank)[0]
    drifted = new.min() > x.max() or new.max() < x.min()
    offset = new.mean() - x.mean() if drifted else 0.0
    return project(embed(new - offset, window), U).sum(axis=0) + offset
