"""Signs follow each factor's first entry, so a first window of zeros erases the components."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    u = sound.left(x, window, rank)
    rows = u.T @ sound.embed(x, window)
    signs = np.sign(rows[:, 0])
    return sound.assemble(u * signs, rows * signs[:, None])
