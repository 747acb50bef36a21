"""Each vector is multiplied by the sign of its first score, which is zero when the series
starts with a whole window of silence."""

import numpy as np

from conformance.faults.blind.set_2.sound import embed, hankelize, triples

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, window)
    U = triples(series, window, rank)[0]
    scores = X.T @ U
    signs = np.sign(scores[0])
    return hankelize(U * signs, scores * signs)
