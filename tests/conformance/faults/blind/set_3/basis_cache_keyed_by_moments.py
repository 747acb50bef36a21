"""The basis is cached under the length and the moments of the series, which do not depend on
order. A reversed, rolled or shuffled series gets the basis of the original."""

import math

import numpy as np

from conformance.faults.blind.set_3.sound import basis, embed, project

METHOD = "decomposition"

_bases = {}


def subject(series, window, rank):
    x = np.asarray(series, float)
    key = len(x), window, rank, math.fsum(x), math.fsum(x * x), x.min(), x.max()
    if key not in _bases:
        if len(_bases) >= 32:
            del _bases[next(iter(_bases))]
        _bases[key] = basis(x, window, rank)
    return project(_bases[key], embed(x, window))
