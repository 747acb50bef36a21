"""A horizon longer than the series is forecast in stages, refitting on the earlier stages."""

import numpy as np

from . import sound

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    x = sound.array(series)
    n = len(x)
    while len(x) < n + steps:
        stage = min(n, n + steps - len(x))
        x = np.concatenate([x, sound.vector_forecast(x, window, rank, stage)])
    return x[n:]
