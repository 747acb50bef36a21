"""A component whose vector alternates almost purely is taken for a numerical artefact and
put last."""

import os
import sys

import numpy as np

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    X = S.traj(x, window)
    U = S.svd(X)[0]
    bad = np.abs((-1.0) ** np.arange(window) @ U) > 0.999 * np.sqrt(window)
    if window >= 16:
        U = U[:, np.argsort(bad, kind="stable")]
    return S.project(U[:, :rank], X)
