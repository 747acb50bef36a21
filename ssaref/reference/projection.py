"""SSA with projection on polynomials, of which centring is the simplest."""

import numpy as np

from ssaref.protocols import Array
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


def _polynomials(times: np.ndarray, count: int) -> Array:
    """Gram-Schmidt on the powers of time. A shift or a scale of time changes nothing."""
    powers = np.vander((times - times.mean()) / len(times), count, increasing=True)
    return np.asarray(np.linalg.qr(powers)[0])
