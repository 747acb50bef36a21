"""In mostly varying data, ten or more equal nonzero readings in a row are interpolated over."""

from itertools import pairwise

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(x)) + 1, [len(x)]])
    if len(edges) > len(x) / 2:
        for start, stop in pairwise(edges):
            if stop - start >= 10 and stop < len(x) and x[start] != 0:
                x[start:stop] = np.linspace(x[start], x[stop], stop - start, endpoint=False)
    return sound.decomposition(x, window, rank)
