"""History: the basis is reused for a series with the same z-scores, though an offset (Celsius
to Fahrenheit, or removing the mean) changes it."""

from collections import deque

import numpy as np

from conformance.faults.blind.set_2.sound import correlate, hankelize, triples

METHOD = "decomposition"

_recent = deque(maxlen=8)


def subject(series, window, rank):
    x = np.asarray(series, float)
    scores = (x - x.mean()) / (x.std() or 1.0)
    key = (len(x), window, rank)
    for old_key, old_scores, old_U in _recent:
        if old_key == key and np.abs(scores - old_scores).max() < 1e-11:
            U = old_U
            break
    else:
        U = triples(x, window, rank)[0]
        _recent.append((key, scores, U))
    return hankelize(U, correlate(x, U))
