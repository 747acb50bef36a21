"""Toeplitz SSA, and that of Vautard and Ghil (1989) with missing values."""

import numpy as np
import scipy.linalg

from ssaref.protocols import Array
from ssaref.reference.basic import embed
from ssaref.reference.shaped import average_entries, trajectory_index


def lag_covariance(series: Array, window: int) -> Array:
    """The matrix C whose entry [i, j] is the mean product of known points that lie i - j apart.

    Parameters
    ----------
    series : array of shape (N,)
        No mean is removed. NaN marks a gap.
    window : int
        The size of C.
    """
    means = [np.nanmean(series[: len(series) - lag] * series[lag:]) for lag in range(window)]
    return np.asarray(scipy.linalg.toeplitz(means))


def toeplitz_terms(series: Array, window: int) -> tuple[Array, Array]:
    """All L eigenvectors u of C, and Xᵀu for each, by decreasing length of Xᵀu. A term is u uᵀX.

    Parameters
    ----------
    series : array of shape (N,)
        It has no gaps.
    window : int
        L.
    """
    U = np.linalg.eigh(lag_covariance(series, window))[1]
    images = embed(series, (window,)).T @ U
    order = np.argsort(-np.linalg.norm(images, axis=0))
    return U[:, order], images[:, order]


def vautard_ghil(series: Array, window: int, rank: int, max_missing: float = 0.5) -> Array:
    """The mean plus the leading components of the centred series, by decreasing eigenvalue.

    Parameters
    ----------
    series : array of shape (N,)
        NaN marks a gap.
    window, rank : int
        L, and the number of components.
    max_missing : float
        A window is left out if more than this share of it is missing.
    """
    centred = series - np.nanmean(series)
    U = np.linalg.eigh(lag_covariance(centred, window))[1][:, ::-1][:, :rank]
    index = trajectory_index(np.zeros_like(series), (window,))
    index = index[:, np.isnan(series[index]).mean(axis=0) <= max_missing]
    X = centred[index]
    principal = U.T @ np.nan_to_num(X) / np.isfinite(X).mean(axis=0)
    return average_entries(U @ principal, index, series.shape) + float(np.nanmean(series))
