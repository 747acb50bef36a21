"""The w-correlation (Golyandina, Nekrutkin and Zhigljavsky 2001)."""

import numpy as np

from ssaref.protocols import Array


def wcorr(components: Array, weights: Array) -> Array:
    """The cosines of the angles between the trajectory matrices of some series, with their signs.

    Parameters
    ----------
    components : array of shape (k, N)
        The series, of which none is zero.
    weights : array of shape (N,)
        How many entries of a trajectory matrix hold each point.
    """
    products = (components * weights) @ components.T
    norms = np.sqrt(np.diag(products))
    cosines: Array = products / np.outer(norms, norms)
    return cosines
