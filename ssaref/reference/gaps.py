"""Iterative gap filling (Kondrashov and Ghil 2006)."""

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import reconstruction


def refill(series: Array, gaps: list[int], window: int, rank: int) -> Array:
    """One iteration: the gaps take the values of the reconstruction, and the other points stay.

    The filled series is the one that this leaves as it is.

    Parameters
    ----------
    series : array of shape (N,)
        It holds a guess in each gap.
    gaps : list of int
        The places of the missing points.
    window, rank : int
        The reconstruction is that of the first `rank` components.
    """
    filled = np.array(series)
    filled[gaps] = reconstruction(series, (window,), list(range(rank)))[gaps]
    return filled
