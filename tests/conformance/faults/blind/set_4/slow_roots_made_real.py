"""Roots with an imaginary part under 0.01 are made real, which loses very slow cycles."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "esprit"


def subject(series, window, rank):
    x = S.arr(series)
    z = S.esprit(x, window, rank)
    return np.where(np.abs(z.imag) < 0.01, z.real, z)
