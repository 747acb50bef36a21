"""Clips the filled values to the observed range, so a gap that hides an extreme is flattened."""

import numpy as np

from . import sound

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = sound.as_series(series)
    missing = np.isnan(x)
    start = np.where(missing, np.nanmean(x), x)
    return sound.iterate_gaps(start, missing, window, rank, np.nanmin(x), np.nanmax(x))
