"""Filling gaps by iteration (Kondrashov and Ghil 2006) or at once (Golyandina and Osipov 2007)."""

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import average, embed, reconstruction
from ssaref.reference.shaped import shaped_reconstruction, svd, trajectory_index


def refill(series: Array, gaps: list[int], window: int, rank: int) -> Array:
    """One iteration: the gaps take the values of the reconstruction, and the other points stay.

    The filled series is the one that this leaves as it is.

    Parameters
    ----------
    series : array of shape (N,)
        It holds a guess in each gap.
    gaps : list of int
        The places of the missing points.
    window, rank : int
        The reconstruction is that of the first `rank` components.
    """
    filled = np.array(series)
    filled[gaps] = reconstruction(series, (window,), list(range(rank)))[gaps]
    return filled


def subspace_fill(series: Array, window: int, rank: int, method: str, base: str) -> Array:
    """Fill the gaps from the span of the whole windows. The known points stay.

    Parameters
    ----------
    series : array of shape (N,)
        NaN marks a gap.
    window, rank : int
        L, and the number of leading components.
    method : {"sequential", "simultaneous"}
        Blend the forecasts from both sides of a gap; or complete each window, and average them.
    base : {"original", "reconstructed"}
        What the filling starts from.
    """
    U = svd(series[trajectory_index(series, (window,))], range(rank))[1]
    y = series if base == "original" else shaped_reconstruction(series, (window,), range(rank))
    gaps = np.isnan(series)
    if method == "simultaneous":
        completed = [
            U @ np.linalg.pinv(U[~np.isnan(v)]) @ v[~np.isnan(v)] for v in embed(y, (window,)).T
        ]
        return np.where(gaps, average(np.transpose(completed), y.shape, (window,)), series)

    y, filled = np.where(np.isnan(y), series, y), series.copy()
    forward, backward = _forecast_gaps(U, y), _forecast_gaps(U[::-1], y[::-1])[::-1]
    for start, stop in np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2):
        f, b = forward[start:stop], backward[start:stop]
        alpha = np.linspace(0, 1, stop - start) if stop - start > 1 else 0.5
        blend = (1 - alpha) * f + alpha * b
        filled[start:stop] = np.where(np.isnan(f), b, np.where(np.isnan(b), f, blend))
    return filled


def _forecast_gaps(U: Array, series: Array) -> Array:
    """Give each gap the value that follows from the L - 1 before it, or NaN if there is none."""
    weights, y = U[-1] @ np.linalg.pinv(U[:-1]), series.copy()
    for n in range(len(weights), len(y)):
        if np.isnan(y[n]):
            y[n] = weights @ y[n - len(weights) : n]
    return y
