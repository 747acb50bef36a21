"""History: the padded FFT buffers are kept while the length and rank stay the same, and only
the right one is cleared, so a shorter window after a longer one meets stale entries."""

import numpy as np
from scipy import fft

from conformance.faults.blind.set_2.sound import counts, triples

METHOD = "decomposition"

_workspace = {}


def subject(series, window, rank):
    length = len(series)
    U, sigma, V = triples(series, window, rank)
    size = fft.next_fast_len(length, real=True)
    if (length, rank) not in _workspace:
        _workspace.clear()
        _workspace[length, rank] = np.zeros((2, rank, size))
    left, right = _workspace[length, rank]
    right.fill(0.0)
    left[:, : len(U)] = (U * sigma).T
    right[:, : len(V)] = V.T
    sums = fft.irfft(fft.rfft(left) * fft.rfft(right), size)
    return sums[:, :length] / counts(len(U), len(V))
