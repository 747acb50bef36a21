"""SSA with projection on polynomials, of which centring is the simplest."""

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import average
from ssaref.reference.shaped import trajectory_index


def projection_terms(
    series: Array, window: int, row_terms: int, column_terms: int
) -> tuple[Array, Array]:
    """The row terms, the column terms and the SVD of the rest, as left and right columns.

    Parameters
    ----------
    series : array of shape (N,)
        A window that meets NaN is left out.
    window : int
        L.
    row_terms, column_terms : int
        How many of the polynomials 1, t, t², ... are taken from each row, and from each column.
    """
    index = trajectory_index(series, (window,))
    X = series[index]
    Q, P = _polynomials(index[0], row_terms), _polynomials(np.arange(window), column_terms)
    X1 = X - X @ Q @ Q.T
    U, sigma, Vt = np.linalg.svd(X1 - P @ P.T @ X1, full_matrices=False)
    return np.hstack([X @ Q, P, U * sigma]), np.hstack([Q, X1.T @ P, Vt.T])


def projection_forecast(
    series: Array, window: int, rank: int, row_terms: int, column_terms: int, steps: int, way: str
) -> Array:
    """Continue the leading terms: the row terms as polynomials, and the others in their span.

    Parameters
    ----------
    series : array of shape (N,)
        It has no gaps.
    window, row_terms, column_terms : int
        As for `projection_terms`.
    rank, steps : int
        How many terms make the group, and how many new points to return.
    way : {"recurrent", "vector"}
        What is continued: the reconstruction, or the columns of the group's matrix.
    """
    left, right = (f[:, :rank] for f in projection_terms(series, window, row_terms, column_terms))
    (L, K), q = (len(left), len(right)), min(rank, row_terms)
    powers = np.vander(np.arange(K + steps + L - 1) / K - 0.5, q)
    drift = left[:, :q] @ (powers @ np.linalg.lstsq(powers[:K], right[:, :q])[0]).T
    U, Y = np.linalg.svd(left[:, q:], full_matrices=False)[0], left @ right.T

    def column(start: Array, j: int) -> Array:
        """Column j, if its first L - 1 points are to be near these."""
        return np.asarray(drift[:, j] + U @ np.linalg.lstsq(U[:-1], start - drift[:-1, j])[0])

    if way == "recurrent":
        points = average(Y, series.shape, (L,))
        for j in range(K, K + steps):
            points = np.append(points, column(points[j:], j)[-1])
        return points[len(series) :]
    for j in range(K, K + steps + L - 1):
        Y = np.column_stack([Y, column(Y[1:, -1], j)])
    return average(Y, (sum(Y.shape) - 1,), (L,))[len(series) :][:steps]


def _polynomials(times: np.ndarray, count: int) -> Array:
    """Gram-Schmidt on the powers of time. A shift or a scale of time changes nothing."""
    powers = np.vander((times - times.mean()) / len(times), count, increasing=True)
    return np.asarray(np.linalg.qr(powers)[0])
