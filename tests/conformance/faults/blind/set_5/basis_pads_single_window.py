"""New data of exactly one window is edge-padded to give a second column, then trimmed."""

import numpy as np

from . import sound

METHOD = "basis"


def subject(series, window, rank, new):
    y = sound.array(new)
    padded = np.pad(y, (0, max(0, window + 1 - len(y))), mode="edge")
    return sound.basis(series, window, rank, padded)[: len(y)]
