"""Forecasts further than the series is long in blocks, fitting again after each block."""

import numpy as np

from . import sound

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    x = sound.as_series(series)
    length = len(x)
    while len(x) < length + steps:
        block = min(length, length + steps - len(x))
        x = np.concatenate([x, sound.vector_forecast(x, window, rank, block)])
    return x[length:]
