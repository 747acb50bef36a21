"""Takes a conjugate pair close to the real axis for a split double root and makes it real."""

import numpy as np

from . import sound

METHOD = "esprit"


def subject(series, window, rank):
    x = sound.as_series(series)
    roots = sound.esprit(x, window, rank)
    return np.where(np.abs(roots.imag) < 1e-2 * np.abs(roots), roots.real, roots)
