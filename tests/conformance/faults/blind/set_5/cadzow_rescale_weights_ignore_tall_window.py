"""The rescaling weights are capped at L but not at K, which is wrong when L > K."""

import numpy as np

from . import sound

METHOD = "cadzow"


def subject(series, window, rank, iterations, rescale):
    x = sound.array(series)
    y = sound.cadzow(x, window, rank, iterations, False)
    if not rescale:
        return y
    t = np.arange(1, len(x) + 1)
    w = np.minimum(np.minimum(t, t[::-1]), window)
    return y * sound.fit_scale(y, x, w)
