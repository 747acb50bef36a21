"""The Gaussian model of a window, on which the automatic choices rest."""

import numpy as np
import scipy.linalg

from ssaref.protocols import Array
from ssaref.reference.basic import embed


def window_precision(series: Array, window: int) -> Array:
    """The inverse of the covariance that the model gives a window, of a series with no season.

    The lag covariance C is averaged with its reverse in time. Ten steps weigh six kernels towards
    the sum C₀ under which C is likeliest. Where C u = λ C₀ u, each log λ is drawn towards their
    median, the less the further it lies from there. The window's level is then left free.

    Parameters
    ----------
    series : array of shape (N,)
        Its mean is 0 and its variance 1.
    window : int
        L, which is 2 or more.
    """
    X = embed(series, (window,))
    (L, K), time = X.shape, np.arange(window) - (window - 1) / 2
    C = X @ X.T / K
    C = (C + C[::-1, ::-1]) / 2 + 10 * np.ones((L, L)) + 1e-13 * np.eye(L)
    lag = abs(time[:, None] - time)
    level, white, red, walk = np.ones((L, L)), np.eye(L), np.exp(-lag / 3), np.exp(-lag / (4 * L))
    smooth, slope = (1 + lag / (2 * L)) * np.exp(-lag / (2 * L)), np.outer(time, time) * 4 / L**2
    terms = [10 * level, *(kernel / 6 for kernel in (white, red, walk, smooth, slope))]

    def total(terms: list[Array]) -> Array:
        return np.asarray(sum(terms) + 1e-13 * (L + np.trace(sum(terms)) / 10) * white)

    for _ in range(10):
        inverse = np.linalg.inv(total(terms))
        ratios = [np.trace(inverse @ C @ inverse @ T) / np.trace(inverse @ T) for T in terms]
        terms = [T * np.clip(r, 1e-3, 1e3) ** 0.9 for T, r in zip(terms, ratios, strict=True)]

    values, U = scipy.linalg.eigh(C, total(terms))
    logs = np.log(np.maximum(values, 1e-13))
    apart, noise = logs - np.median(logs), 1.75**2 * L / K
    logs = np.median(logs) + apart * (1 - noise / np.maximum(apart**2, noise))
    P = U @ np.diag(np.exp(-logs)) @ U.T
    free: Array = P - P @ level @ P / P.sum()
    return free


def conditional_mean(series: Array, precision: Array) -> Array:
    """Give the gaps the values that make the sum of wᵀPw least, over all the windows w.

    Parameters
    ----------
    series : array of shape (N,)
        NaN marks a gap. A point's expected value is its fill as a gap, and so is the next step.
    precision : array of shape (L, L)
        P.
    """
    N, L, gaps = len(series), len(precision), np.isnan(series)
    Q, filled = np.zeros((N, N)), series.copy()
    for start in range(N - L + 1):
        Q[start : start + L, start : start + L] += precision
    filled[gaps] = -np.linalg.solve(Q[gaps][:, gaps], Q[gaps][:, ~gaps] @ series[~gaps])
    return filled
