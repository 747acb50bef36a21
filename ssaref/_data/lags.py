"""XXᵀ without X: the data's lag sums are its first row, and the rest follows from their ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref.protocols import Array, Shape


def lag_matrix(data: Array, window: Shape, first: Array) -> Array:
    """Return XXᵀ from its first rows, in O(L²) and in float64 or any wider type of theirs.

    Moving both lags down by one loses a line at the head of the data and gains one at the tail.
    So each block follows from its neighbour on the diagonal (paper, section 3).

    Parameters
    ----------
    data : 2-D array
        Only its first and last ``window[0] - 1`` lines are read.
    window : tuple of int
        Its length along both axes. For a series in a column that is (L, 1).
    first : array
        The first ``window[1]`` rows of XXᵀ, which hold the lag sums.
    """
    (n, width), dtype = window, np.result_type(first, np.float64)
    gram = np.zeros((n, width, n, width), dtype)
    ends = np.stack([data[len(data) - n + 1 :], data[: n - 1]], dtype=dtype)
    lines = sliding_window_view(ends, data.shape[1] - width + 1, axis=2)
    changes, side = gram[1:, :, 1:], (n - 1) * width
    together = max(side // 2, 64)  # No more memory than the matrix takes.
    for start in range(0, lines.shape[-1], together):
        some = lines[..., start : start + together]
        tail, head = some.copy().reshape(2, side, some.shape[-1])
        changes += (tail @ tail.T).reshape(changes.shape)
        changes -= (head @ head.T).reshape(changes.shape)
    for i in range(2, n):
        gram[i, :, 1:] += gram[i - 1, :, :-1]
    # The lag sums are far larger than their changes, so they are added last.
    blocks = first.reshape(width, n, width).swapaxes(0, 1)
    both = np.concatenate([blocks[:0:-1].swapaxes(1, 2), blocks])
    gram += sliding_window_view(both, n, axis=0)[::-1].swapaxes(2, 3)
    return gram.reshape(n * width, n * width)
