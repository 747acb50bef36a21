"""A large window is compressed onto its lower cosines when the top half of the spectrum holds under
0.01 % of the power, which loses a weak fast tone on top of a slow signal or level."""

import numpy as np
from scipy.fft import dct, idct

from conformance.faults.blind.set_1.sound import decompose, embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    L = short_side(x, window)
    if L < 96 or rank > L // 8:
        return decompose(x, window, rank)
    spectra = dct(embed(x, L), axis=0, norm="ortho")
    power = np.sum(spectra**2, axis=1)
    if power[L // 2 :].sum() >= 1e-4 * power.sum():
        return decompose(x, window, rank)
    U = np.linalg.svd(spectra[: L // 2], full_matrices=False)[0][:, :rank]
    return project(idct(U, n=L, axis=0, norm="ortho"), x)
