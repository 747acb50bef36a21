"""The heterogeneity index: section 6.4 of Korobeynikov (2010)."""

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import DenseOperator, embed, lapack_svd


def subspace(base: Array, window: int, group: list[int]) -> Array:
    """The group's left singular vectors, less those whose σ is zero to rounding."""
    triples = lapack_svd(DenseOperator(base, (window, 1)[: base.ndim]), max(group) + 1)
    rounding = 64 * np.finfo(base.dtype).eps * triples.sigma[0]
    return triples.U[:, [i for i in group if triples.sigma[i] > rounding]]


def heterogeneity_index(U: Array, test: Array) -> float:
    """g: the squared distance of the lagged vectors of `test` from U, over their squared length.

    Parameters
    ----------
    U : array of shape (L, k)
        Left singular vectors of the base stretch.
    test : array
        The test stretch, of L points or more, with a column for each channel if it has several.
    """
    if not test.any():
        return 0.0
    X = embed(test / np.abs(test).max(), (len(U), 1)[: test.ndim])
    return min(float(np.sum((X - U @ (U.T @ X)) ** 2) / np.sum(X**2)), 1.0)
