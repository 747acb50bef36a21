"""Equal neighbouring windows are merged and weighted by their number, not its root, which is
wrong when a sensor sticks at a nonzero value for longer than the window."""

import numpy as np

from conformance.faults.blind.set_2.sound import (
    components,
    dense_triples,
    embed,
    project,
    short_side,
)

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    X = embed(x, short_side(x, window))
    changes = np.append(0, np.cumsum(x[1:] != x[:-1]))
    repeats = changes[len(X) :] == changes[: -len(X)]
    starts = np.flatnonzero(np.append(True, ~repeats))
    if not repeats.any() or len(starts) < rank:
        return components(x, window, rank)
    multiplicity = np.diff(starts, append=X.shape[1])
    return project(X, dense_triples(X[:, starts] * multiplicity, rank)[0])
