"""Real readings of -999 or -9999 are taken for no-data codes and interpolated away."""

import numpy as np

from . import sound

METHOD = "decomposition"
NO_DATA = (-999.0, -9999.0)


def subject(series, window, rank):
    x = sound.array(series)
    missing = np.isin(x, NO_DATA)
    if missing.any() and not missing.all():
        t = np.arange(len(x))
        x[missing] = np.interp(t[missing], t[~missing], x[~missing])
    return sound.decomposition(x, window, rank)
