"""At most 50 iterations are run, on the belief that the series has settled by then."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "cadzow"


def subject(series, window, rank, iterations, rescale):
    x = S.arr(series)
    return S.cadzow(x, window, rank, min(iterations, 50), rescale)
