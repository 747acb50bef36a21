"""Leaves all-zero lag vectors out of the anti-diagonal counts, inflating silent stretches."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    active = sound.embed(x, window).any(axis=0)
    counts = np.convolve(np.ones(window), active.astype(float))
    sums = sound.decomposition(x, window, rank) * sound.weights(len(x), window)
    return sums / np.maximum(counts, 1)
