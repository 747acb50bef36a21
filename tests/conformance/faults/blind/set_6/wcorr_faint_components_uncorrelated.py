"""Treats components with under eps of the energy as null, though they ride on a large level."""

import numpy as np

from . import sound

METHOD = "wcorr"


def subject(series, window, rank):
    x = sound.as_series(series)
    components = sound.decomposition(x, window, rank)
    energy = components**2 @ sound.weights(len(x), window)
    components[energy < np.finfo(float).eps * energy.sum()] = 0
    return sound.correlations(components, window)
