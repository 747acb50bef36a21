"""Splits a palindrome into even and odd problems and joins them without sorting again."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.as_series(series)
    if not np.array_equal(x, x[::-1]):
        return sound.decomposition(x, window, rank)
    matrix = sound.embed(x, window)
    floor = np.linalg.norm(matrix) * len(x) * np.finfo(float).eps
    halves = []
    for parity in (1, -1):
        u, s, _ = np.linalg.svd((matrix + parity * matrix[::-1]) / 2, full_matrices=False)
        halves.append(u[:, s > floor])
    found = sound.project(x, np.hstack(halves)[:, :rank])
    return np.pad(found, ((0, rank - len(found)), (0, 0)))
