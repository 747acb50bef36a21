"""Takes rare falls to near zero in an otherwise rising series for resets, and undoes them."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    change = np.diff(x)
    falls = change < 0
    rising = x.min() >= 0 and np.mean(change > 0) > 0.5 and falls.mean() < 0.05
    if rising and np.all(x[1:][falls] < 0.1 * x[:-1][falls]):
        x[1:] += np.cumsum(np.where(falls, x[:-1], 0.0))
    return sound.decomposition(x, window, rank)
