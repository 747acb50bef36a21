"""For a long and very smooth series the basis is fitted to every eighth window, which weighs
the two ends wrongly."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, project, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    X = embed(x, window)
    oversampled = np.std(np.diff(x)) < 0.02 * np.std(x)
    if oversampled and X.shape[1] >= max(512, 8 * window):
        return project(triples(X[:, ::8], rank)[0], X)
    return decompose(x, window, rank)
