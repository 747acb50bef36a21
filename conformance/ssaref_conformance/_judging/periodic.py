"""Periodic reduction: the exact SVD of a trajectory matrix of any size, for data that repeat.

With a period P, row i of X equals row i mod P, and the same holds for its columns. So X = A C Bᵀ,
where C is its top left corner and A and B have a single 1 in each row. The columns of A are
orthogonal, with squared lengths that count the copies of each row, and likewise those of B. Scaling
C by the roots of those counts gives a small matrix with the singular values of X.
"""

import math

import numpy as np
import scipy.linalg

from ssaref import reference
from ssaref.protocols import Array, Shape
from ssaref.toolkit import positions
from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.products import Factors

LONGEST_PERIOD = 1500


def _period(data: Array) -> int:
    """The least period along axis 0, found in the data themselves, or else their length."""
    # If any period is at most half as long as the head, the head's least period divides it.
    head = data[: 2 * LONGEST_PERIOD]
    starts = (head[1 : LONGEST_PERIOD + 1] == head[0]).reshape(-1, head[0].size).all(axis=1)
    for period in np.flatnonzero(starts) + 1:
        if np.array_equal(head[period:], head[:-period]):
            return int(period) if np.array_equal(data[period:], data[:-period]) else len(data)
    return len(data)


class PeriodicReduction:
    """The corner of X that holds all of it, with room for `least` triples if X has so many."""

    def __init__(self, case: Case, least: int) -> None:
        data = case.data
        self._data, self._whole = data, (case.sides, positions(data.shape, case.sides))
        periods = np.array([_period(data.swapaxes(0, axis)) for axis in range(data.ndim)])
        while True:
            self._corner = [tuple(np.minimum(sides, periods).tolist()) for sides in self._whole]
            self.shape = math.prod(self._corner[0]), math.prod(self._corner[1])
            if min(self.shape) >= min(least, *case.matrix_shape):
                break
            periods *= 2

    def triples(self, unit: float, kept: int) -> Factors:
        """The values of X / unit, but for those that are zero by its form, and `kept` vectors."""
        rows, columns = map(_originals, self._whole, self._corner)
        left, right = np.sqrt(np.bincount(rows))[:, None], np.sqrt(np.bincount(columns))[:, None]
        points = tuple(slice(L + K - 1) for L, K in zip(*self._corner, strict=True))
        corner = left * reference.embed(self._data[points] / unit, self._corner[0]) * right.T
        try:
            U, sigma, Vt = np.linalg.svd(corner, full_matrices=False)
        except np.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR does not.
            U, sigma, Vt = scipy.linalg.svd(corner, full_matrices=False, lapack_driver="gesvd")
        return sigma, (U[:, :kept] / left)[rows], (Vt[:kept].T / right)[columns]


def _originals(whole: Shape, corner: Shape) -> np.ndarray:
    """For each row of X, or each column, the one in the corner that it repeats."""
    return np.ravel(np.ravel_multi_index(tuple(np.indices(whole)), corner, mode="wrap"))
