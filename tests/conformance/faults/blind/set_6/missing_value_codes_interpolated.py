"""Takes readings of -999 and -9999 for missing values and interpolates over them."""

import numpy as np

from . import sound

METHOD = "decomposition"

MISSING_CODES = (-999.0, -9999.0)


def subject(series, window, rank):
    x = sound.as_series(series)
    missing = np.isin(x, MISSING_CODES)
    if missing.any() and not missing.all():
        x = sound.interpolate(x, missing)
    return sound.decomposition(x, window, rank)
