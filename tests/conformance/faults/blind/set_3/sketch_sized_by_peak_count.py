"""Clean data get a random sketch with two dimensions for each spectral peak. A sweep or a
band of noise has few peaks and many dimensions."""

import numpy as np

from conformance.faults.blind.set_3.sound import decompose, embed, project, runs, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    X = embed(x, window)
    spectrum = np.abs(np.fft.rfft(x * np.kaiser(len(x), 24)))
    floor = 1e-7 * spectrum.max()
    if np.median(spectrum) < floor:
        peaks = len(runs(spectrum > floor))
        width = max(rank, 2 * peaks) + 12
        if 2 * width < min(X.shape):
            probes = np.random.default_rng(0).standard_normal((X.shape[1], width))
            Q = np.linalg.qr(X @ probes)[0]
            return project(Q @ triples(Q.T @ X, rank)[0], X)
    return decompose(x, window, rank)
