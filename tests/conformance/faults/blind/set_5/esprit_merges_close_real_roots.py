"""Conjugate roots within 0.01 of the real axis are snapped to it, losing very slow cycles."""

import numpy as np

from . import sound

METHOD = "esprit"


def subject(series, window, rank):
    roots = sound.esprit(series, window, rank)
    return np.where(np.abs(roots.imag) < 0.01, roots.real, roots)
