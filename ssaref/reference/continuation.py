"""How a subspace continues: forecasts (Golyandina, Nekrutkin and Zhigljavsky 2001), and ESPRIT."""

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array


def recurrent_forecast(U: Array, series: Array, steps: int) -> Array:
    """Continue a series by the shortest recurrence that every vector in the span of U obeys.

    Parameters
    ----------
    U : array of shape (L, k)
        The group's left singular vectors.
    series : array
        The group's reconstruction.
    steps : int
        How many new points to return.
    """
    last = U[-1]
    weights = U[:-1] @ last / (1 - last @ last)
    points = np.append(series[-len(weights) :], np.zeros(steps))
    for n in range(steps):
        points[n + len(weights)] = weights @ points[n : n + len(weights)]
    return points[len(weights) :]


def _shift(U: Array) -> Array:
    """It takes U z to the vector of the span whose head is nearest to the tail of U z."""
    shift: Array = np.linalg.lstsq(U[:-1], U[1:])[0]
    return shift


def vector_forecast(U: Array, column: Array, steps: int) -> Array:
    """Add columns to the group's matrix, each the shift of the one before, and average them.

    Parameters
    ----------
    U : array of shape (L, k)
        The group's left singular vectors.
    column : array of shape (L,)
        The last column of the group's matrix.
    steps : int
        How many new points to return.
    """
    L, shift = len(U), _shift(U)
    z = [U.T @ column]
    for _ in range(steps + L - 1):
        z.append(shift @ z[-1])
    # New column j is U z[j]. New point n is in row L - 1 of column n + 1, and so on upwards.
    new = np.array(z[1:])
    return np.array([np.sum(U[::-1] * new[n : n + L]) / L for n in range(steps)])


def esprit(U: Array) -> NDArray[np.complex128]:
    """Least-squares ESPRIT: the roots of the signal are the eigenvalues of the shift.

    Parameters
    ----------
    U : array of shape (L, k)
        The group's left singular vectors.
    """
    return np.linalg.eigvals(_shift(U)).astype(np.complex128)
