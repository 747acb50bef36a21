"""The FFT products keep the spectrum only up to its first long empty stretch, so a clean tone
with whole cycles in the record is lost if it lies far above another."""

import itertools

import numpy as np

from conformance.faults.blind.set_2.sound import hankelize, triples

METHOD = "decomposition"


def occupied_band(spectrum):
    live = np.flatnonzero(np.abs(spectrum) > 1e-12 * np.abs(spectrum).max())
    if len(live) == 0:
        return len(spectrum)
    for here, following in itertools.pairwise(live):
        if here > 0 and following - here > 32:
            return here + 1
    return live[-1] + 1


def subject(series, window, rank):
    x = np.asarray(series, float)
    U = triples(x, window, rank)[0]
    spectrum = np.fft.rfft(x)
    band = occupied_band(spectrum)
    products = spectrum[:band, None] * np.fft.rfft(U, len(x), axis=0)[:band].conj()
    return hankelize(U, np.fft.irfft(products, len(x), axis=0)[: len(x) - window + 1])
