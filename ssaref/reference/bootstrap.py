"""The bootstrap of the residuals: section 6.3 of Korobeynikov (2010)."""

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import reconstruction


def bootstrap_replicates(series: Array, window: int, rank: int, draws: np.ndarray) -> Array:
    """Add resampled residuals to the signal, and reconstruct each sum: (replicates, N).

    Parameters
    ----------
    series : array of shape (N,)
    window, rank : int
        The signal is the sum of the first `rank` components, and the rest is centred.
    draws : integer array of shape (replicates, N)
        Which residual each point of each replicate gets.
    """
    group = list(range(rank))
    signal = reconstruction(series, (window,), group)
    residuals = series - signal
    replicates = signal + (residuals - residuals.mean())[draws]
    return np.array([reconstruction(replicate, (window,), group) for replicate in replicates])
