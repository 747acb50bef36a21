"""Components with under 1e-10 of the first one's energy are reported as uncorrelated."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "wcorr"


def subject(series, window, rank):
    x = S.arr(series)
    W = S.wcorr(x, window, rank)
    e = np.diag(S.wgram(S.decompose(x, window, rank), window))
    keep = e >= 1e-10 * e[0]
    W = W * np.outer(keep, keep)
    np.fill_diagonal(W, 1)
    return W
