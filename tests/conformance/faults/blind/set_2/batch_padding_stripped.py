"""A run of zeros at the end is taken for batch padding and is cut off before the embedding."""

import numpy as np

from conformance.faults.blind.set_2.sound import components

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    used = len(np.trim_zeros(x, "b"))
    if len(x) - used < 8 or used < window + max(rank, 2) - 1:
        return components(x, window, rank)
    out = np.zeros((rank, len(x)))
    out[:, :used] = components(x[:used], window, rank)
    return out
