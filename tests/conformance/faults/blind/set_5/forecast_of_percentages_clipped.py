"""Data between 0 and 100 that come near 100 are taken for percentages and the forecast capped."""

import numpy as np

from . import sound

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = sound.array(series)
    forecast = sound.recurrent_forecast(x, window, rank, steps)
    if x.min() >= 0 and 90 <= x.max() <= 100:
        return np.clip(forecast, 0, 100)
    return forecast
