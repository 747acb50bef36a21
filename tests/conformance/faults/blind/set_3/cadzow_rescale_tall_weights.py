"""The weights of the rescaling are capped at the window alone, which is wrong when rescaling is
asked for with a window longer than half of the series."""

import numpy as np

from conformance.faults.blind.set_3.sound import reconstruct

METHOD = "cadzow"


def subject(series, window, rank, iterations, rescale):
    x = result = np.array(series, float)
    for _ in range(iterations):
        result = reconstruct(result, window, rank)
    if rescale:
        n = np.arange(1, len(x) + 1)
        weighted = result * np.minimum(np.minimum(n, n[::-1]), window)
        result = result * (weighted @ x) / (weighted @ result)
    return result
