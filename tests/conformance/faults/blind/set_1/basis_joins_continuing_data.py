"""New data that overlap the end of the fitted series are joined to it for a smoother left edge."""

import numpy as np

from conformance.faults.blind.set_1.sound import project, triples

METHOD = "basis"


def subject(series, window, rank, new):
    x, new = np.asarray(series, float), np.asarray(new, float)
    U = triples(x, window, rank)[0]
    context = x[:0]
    for start in np.flatnonzero(x[:-3] == new[0]):
        overlap = len(x) - start
        if start > 0 and np.array_equal(x[start:], new[:overlap]):
            context = x[max(0, start - window + 1) : start]
            break
    return project(U, np.append(context, new)).sum(axis=0)[len(context) :]
