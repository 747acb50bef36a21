"""Components whose singular values are within 0.5% are reordered from slowest to fastest."""

import numpy as np

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    u, s, _ = sound.svd(series, window)
    peak = np.abs(np.fft.rfft(u, axis=0)).argmax(axis=0)
    order = []
    start = 0
    while start < rank:
        stop = start + 1
        while stop < len(s) and s[stop] > 0.995 * s[start]:
            stop += 1
        order.extend(start + np.argsort(peak[start:stop], kind="stable"))
        start = stop
    return sound.project(series, u[:, order[:rank]])
