"""Once the components hold 99.99% of the energy, the last one is computed by subtraction
and takes the rest."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import _sound as S

METHOD = "decomposition"


def subject(series, window, rank):
    x = S.arr(series)
    C = S.decompose(x, window, rank)
    e = S.svd(S.traj(x, window))[1] ** 2
    if rank > 2 and e[:rank].sum() > 0.9999 * e.sum():
        C[-1] = x - C[:-1].sum(0)
    return C
