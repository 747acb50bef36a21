"""A one-step forecast skips the reconstruction and applies the recurrence to the raw data."""

from . import sound

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = sound.array(series)
    if steps == 1 and x.any():
        return sound.extend(x, sound.recurrence(sound.left(x, window, rank)), 1)
    return sound.recurrent_forecast(x, window, rank, steps)
