"""Caps the rank at the number of lag vectors of the new series, which hurts a short one."""

from . import sound

METHOD = "basis"


def subject(series, window, rank, new):
    x = sound.as_series(series)
    return sound.basis(x, window, min(rank, len(new) - window + 1), new)
