"""New data far from the training level are shifted to it before projection and shifted
back afterwards."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "basis"


def subject(series, window, rank, new):
    x = S.arr(series)
    y = S.arr(new)
    d = y.mean() - x.mean()
    if abs(d) <= 10 * max(x.std(), y.std()):
        d = 0.0
    return S.basis(x, window, rank, y - d) + d
