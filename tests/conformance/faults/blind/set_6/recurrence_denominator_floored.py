"""Floors 1 - verticality at 0.05, which damps the forecast of a series that ends steeply."""

from . import sound

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = sound.as_series(series)
    u = sound.signal_vectors(x, window, rank)
    margin = 1 - u[-1] @ u[-1]
    coefficients = sound.recurrence(u) * margin / max(margin, 0.05)
    return sound.extend(sound.project(x, u).sum(axis=0), coefficients, steps)
