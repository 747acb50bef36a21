"""A series that stays within pi of zero and jumps by nearly a full turn is unwrapped first."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    jumps = np.abs(np.diff(x))
    wraps = jumps > 1.75 * np.pi
    if np.abs(x).max() <= np.pi and wraps.any() and np.all(jumps[~wraps] < np.pi / 2):
        x = np.unwrap(x)
    return sound.decomposition(x, window, rank)
