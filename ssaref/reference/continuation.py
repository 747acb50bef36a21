"""How a subspace continues: forecasts (Golyandina, Nekrutkin and Zhigljavsky 2001), and ESPRIT."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssaref.protocols import Array
from ssaref.reference.shaped import Numbers, average_entries, svd, trajectory_index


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
    weights = U[:-1].conj() @ last / (1 - last.conj() @ last)
    points = np.append(series[-len(weights) :], np.zeros(steps))
    for n in range(steps):
        points[n + len(weights)] = weights @ points[n : n + len(weights)]
    return points[len(weights) :]


def shift(head: Numbers, tail: Numbers, solve: str = "ls") -> Numbers:
    """The S for which ``head @ S`` is nearest to `tail`, by plain or total least squares."""
    if solve == "ls":
        return np.asarray(np.linalg.lstsq(head, tail)[0])
    pair, r = np.hstack([head, tail]), head.shape[1]
    W = np.linalg.svd(pair, full_matrices=len(pair) < 2 * r)[2][r:].conj().T
    return np.asarray(-W[:r] @ np.linalg.inv(W[r:]))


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
    L, S = len(U), shift(U[:-1], U[1:])
    z = [U.conj().T @ column]
    for _ in range(steps + L - 1):
        z.append(S @ z[-1])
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
    return np.linalg.eigvals(shift(U[:-1], U[1:])).astype(np.complex128)


def shaped_esprit(U: Numbers, window: Any, solve: str = "ls") -> NDArray[np.complex128]:
    """ESPRIT along each axis of a window: a row of roots for each component of the signal.

    Parameters
    ----------
    U : array of shape (L, k)
        The group's left singular vectors.
    window : tuple of int, or boolean array
        As for `trajectory_index`. No shift wraps around it.
    solve : {"ls", "tls"}
        Least squares, or total least squares.
    """
    box = np.ones(window, bool) if isinstance(window, tuple) else np.asarray(window)
    cells = np.argwhere(box)
    shifts = []
    for step in np.eye(box.ndim):
        heads, tails = np.nonzero((cells[:, None] + step == cells).all(axis=2))
        shifts.append(shift(U[heads], U[tails], solve))
    mixture = shifts[0]
    for S in shifts[1:]:
        mixture = (1 - 8) * mixture + 8 * S
    T = np.linalg.eig(mixture)[1]
    return np.array([np.diag(np.linalg.solve(T, S @ T)) for S in shifts], np.complex128).T


def row_forecast(channels: Array, window: int, rank: int, steps: int, method: str) -> Array:
    """Continue channels together, from the rows of their matrix (Golyandina et al. 2015).

    Parameters
    ----------
    channels : array of shape (N, C)
        A shorter one ends in NaN, and goes on from its own end.
    window, rank, steps : int
        L, the number of leading components, and how many new rows to return.
    method : {"recurrent", "vector"}
        What is continued: the reconstruction, or the rows of the group's matrix.
    """
    index = trajectory_index(channels, (window, 1))
    sigma, U, V = svd(channels.ravel()[index], range(rank))
    blocks = [V[index[0] % channels.shape[1] == c] for c in range(channels.shape[1])]
    head, tail = np.vstack([B[:-1] for B in blocks]), np.vstack([B[1:] for B in blocks])
    if method == "recurrent":
        signal = average_entries((U * sigma) @ V.T, index, channels.shape)
        recent = [x[~np.isnan(x)][window:] for x in signal.T]
        weights, new = np.array([B[-1] for B in blocks]) @ np.linalg.pinv(head), []
        for _ in range(steps):
            new.append(weights @ np.concatenate(recent))
            recent = [np.append(x, point)[1:] for x, point in zip(recent, new[-1], strict=True)]
        return np.array(new)
    S, z = shift(head, tail), [U[-1] * sigma]
    for _ in range(steps + max(map(len, blocks)) - 1):
        z.append(S @ z[-1])
    rows = np.array(z[1:])
    return np.array(
        [[np.sum(B[::-1] * rows[n : n + len(B)]) / len(B) for B in blocks] for n in range(steps)]
    )
