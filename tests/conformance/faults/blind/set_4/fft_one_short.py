"""The FFT length is the power of two at or above N-1, so the ends wrap when N is 2**k + 1."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    N = len(x)
    X = S.traj(x, window)
    U = S.left(x, window, rank)
    n = 1 << (N - 2).bit_length()
    C = np.fft.irfft(np.fft.rfft(U.T, n) * np.fft.rfft(U.T @ X, n), n)
    return C[:, np.arange(N) % n] / S.counts(*X.shape)
