"""The last block of rows has size L % 64, so a window of 128, 192, ... loses 64 of its rows."""

import numpy as np

from . import sound

METHOD = "decomposition"
BLOCK = 64


def subject(series, window, rank):
    x = sound.array(series)
    if window <= BLOCK:
        return sound.decomposition(x, window, rank)
    u = sound.left(x, window, rank)
    matrix = sound.embed(x, window)
    rows = np.zeros((rank, matrix.shape[1]))
    for start in range(0, window, BLOCK):
        size = BLOCK if start + BLOCK < window else window % BLOCK
        rows += u[start : start + size].T @ matrix[start : start + size]
    return sound.assemble(u, rows)
