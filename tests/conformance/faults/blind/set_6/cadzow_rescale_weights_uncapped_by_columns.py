"""The rescaling weights level off at L rather than min(L, K), which is wrong for long windows."""

import numpy as np

from . import sound

METHOD = "cadzow"


def subject(series, window, rank, iterations, rescale):
    x = sound.as_series(series)
    estimate = sound.cadzow(x, window, rank, iterations, False)
    if not rescale:
        return estimate
    time = np.arange(1, len(x) + 1)
    return sound.fit_scale(estimate, x, np.minimum(np.minimum(time, time[::-1]), window))
