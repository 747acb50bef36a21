"""XXᵀ without X: the data's lag sums are its first row, and the rest follows from their ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref.protocols import Array, Shape

_CACHED = 2**16  # Points that are transformed together.


def lag_sums(data: Array, L: int) -> Array:
    """The first row of XXᵀ for channels (N, C), in their precision. A point is transformed once.

    Blocks overlap by L - 1 points. The lag sums of one are its autocorrelation less that of its
    overlap, and autocorrelations add up as power spectra.
    """
    step = max(2 ** (12 * L).bit_length(), 2**10) - 2 * (L - 1)
    whole = (len(data) - L + 1) // step * step
    stacks = [data[whole:].T[None]]
    if whole:
        stacks.append(sliding_window_view(data, step + L - 1, axis=0)[:whole:step])
    sums = np.zeros(L, data.dtype)
    for blocks in stacks:
        sums += _autocorrelation(blocks, L) - _autocorrelation(blocks[..., 1 - L :], L)
    return sums


def _autocorrelation(blocks: Array, L: int) -> Array:
    """At lags 0 to L - 1, summed over blocks (count, channels, points)."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(blocks.shape[-1] + L - 1, real=True)
    squares = np.zeros(size // 2 * 2 + 2, blocks.dtype)
    together = max(_CACHED // (size * blocks.shape[1]), 1)
    for start in range(0, len(blocks), together):
        spectra = np.ascontiguousarray(rfft(blocks[start : start + together], size))
        parts = spectra.view(blocks.dtype).reshape(-1, len(squares))
        squares += np.einsum("ij,ij->j", parts, parts)
    return np.asarray(irfft(squares[::2] + squares[1::2], size)[:L])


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
