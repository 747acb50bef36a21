"""Scores under machine epsilon are flushed to zero. The threshold is absolute, so it damages
data in very small units, such as femtoamperes."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, hankelize, triples

METHOD = "decomposition"


def subject(series, window, rank):
    U, sigma, Vt = triples(embed(series, window), rank)
    scores = sigma[:, None] * Vt
    scores[np.abs(scores) < np.finfo(float).eps] = 0  # Keep rounding dust out of the output.
    return hankelize(U, scores)
