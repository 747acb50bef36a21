"""One embedding for gaps, shapes, circular axes and complex data (Shlemov and Golyandina 2014)."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[Any]  # Real or complex.


def trajectory_index(data: Numbers, window: Any, circular: Sequence[bool] = ()) -> NDArray[np.intp]:
    """Which point each entry of the trajectory matrix holds: ``X = data.ravel()[index]``.

    It has a row for each cell of the window, and a column for each place at which the window meets
    no NaN.

    Parameters
    ----------
    data : array
        Real or complex, with NaN in its gaps.
    window : tuple of int, or boolean array
        A box, or the cells of one.
    circular : tuple of bool, optional
        The axes along which the window wraps around.
    """
    box = np.ones(window, bool) if isinstance(window, tuple) else np.asarray(window)
    axes = zip(data.shape, box.shape, circular or [False] * data.ndim, strict=True)
    places = np.argwhere(np.ones([N if wraps else N - L + 1 for N, L, wraps in axes]))
    points = (np.argwhere(box)[:, None] + places) % data.shape
    index = np.ravel_multi_index(tuple(np.moveaxis(points, -1, 0)), data.shape)
    whole: NDArray[np.intp] = index[:, ~np.isnan(data.ravel()[index]).any(axis=0)]
    return whole


def average_entries(Y: Numbers, index: NDArray[np.intp], shape: tuple[int, ...]) -> Numbers:
    """Give each point the mean of the entries of Y that stand for it, or NaN if there are none.

    Parameters
    ----------
    Y, index : arrays of one shape
        Any matrix, and the result of `trajectory_index`.
    shape : tuple of int
        The shape of the data.
    """
    sums = np.zeros(np.prod(shape), Y.dtype)
    np.add.at(sums, index.ravel(), Y.ravel())
    counts = np.bincount(index.ravel(), minlength=len(sums))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan).reshape(shape)


def svd(X: Numbers, group: Sequence[int]) -> tuple[Numbers, Numbers, Numbers]:
    """Some triples of a matrix, whose terms are σ u vᴴ."""
    U, sigma, Vh = np.linalg.svd(X, full_matrices=False)
    return sigma[list(group)], U[:, list(group)], Vh[list(group)].conj().T


def shaped_reconstruction(
    data: Numbers, window: Any, group: Sequence[int], circular: Sequence[bool] = ()
) -> Numbers:
    """Embed, decompose, group and average.

    Parameters
    ----------
    data, window, circular
        As for `trajectory_index`.
    group : list of int
        The components.
    """
    index = trajectory_index(data, window, circular)
    sigma, U, V = svd(data.ravel()[index], group)
    return average_entries((U * sigma) @ V.conj().T, index, data.shape)
