"""The one-step shortcut applies the recurrence to the data instead of the reconstruction."""

from . import sound

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = sound.as_series(series)
    if steps == 1:
        coefficients = sound.recurrence(sound.signal_vectors(x, window, rank))
        return sound.extend(x, coefficients, 1)
    return sound.recurrent_forecast(x, window, rank, steps)
