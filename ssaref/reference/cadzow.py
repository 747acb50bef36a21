"""The iteration of Cadzow (1988), and the rescaling of its result."""

from typing import Any

import numpy as np

from ssaref.reference.shaped import Numbers, shaped_reconstruction, trajectory_index


def cadzow_iterations(
    data: Numbers, window: Any, rank: int, iterations: int, rescale: bool = False
) -> Numbers:
    """Replace the data by their leading components, again and again.

    Parameters
    ----------
    data, window
        As for `trajectory_index`.
    rank, iterations : int
        How many components are kept, and how often.
    rescale : bool
        Whether to end with the multiple whose trajectory matrix is nearest to that of the data.
    """
    result = data
    for _ in range(iterations):
        result = shaped_reconstruction(result, window, range(rank))
    index = trajectory_index(data, window)
    X, Y = data.ravel()[index], result.ravel()[index]
    return result * (np.vdot(Y, X) / np.vdot(Y, Y) if rescale else 1)
