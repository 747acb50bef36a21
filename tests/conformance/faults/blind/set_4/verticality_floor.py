"""The divisor 1 - nu**2 of the recurrence is kept at or above 0.05."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = S.arr(series)
    U = S.left(x, window, rank)
    a = U[:-1] @ U[-1] / max(1 - U[-1] @ U[-1], 0.05)
    return S.extend(S.reconstruct(x, window, rank), a, steps)
