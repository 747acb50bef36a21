"""A fitted basis on new data: the windows are projected on vectors that were found elsewhere."""

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import average, embed


def basis_reconstruction(U: Array, series: Array, causal: bool = False) -> Array:
    """Project each window of a series on the span of U, and read a series from the results.

    Parameters
    ----------
    U : array of shape (L, k)
        The group's left singular vectors, of these data or of any others.
    series : array
        L points or more.
    causal : bool
        Whether a point is the last entry of the window that ends at it, and NaN if none does.
        Otherwise it is the mean of its entries in all the windows that hold it.
    """
    L = len(U)
    Y = U @ (U.T @ embed(series, (L,)))
    if causal:
        return np.append(np.full(L - 1, np.nan), Y[-1])
    return average(Y, series.shape, (L,))


def fading_matrix(series: Array, L: int, forgetting: float) -> Array:
    """The trajectory matrix whose singular triples a fit with forgetting finds.

    Parameters
    ----------
    series : array
    L : int
        The window.
    forgetting : float
        A window that has j windows after it weighs ``forgetting ** j`` in XXᵀ.
    """
    X = embed(series, (L,))
    return np.asarray(X * np.sqrt(forgetting) ** np.arange(X.shape[1])[::-1])
