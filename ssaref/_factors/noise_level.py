"""The largest singular value that the data's own noise would give, from their periodogram."""

import math
from itertools import pairwise, product

import numpy as np

from ssaref._data.geometry import binary_scale, matrix_shape, positions
from ssaref.protocols import Array, Shape

_FALSE_ALARM = 0.01  # The chance, roughly, that a band of noise passes the level.
_FEWEST_BINS = 32  # In a band. A peak fills four, and so leaves the median alone.
_WIDEST_BAND = 1 / 16  # Of all frequencies.
_ROUNDING = 256  # In eps of ‖X‖, which is above what any solver leaves of a zero.


def noise_level(values: Array, window: Shape) -> tuple[float, float]:
    """The level that a σ must pass to be more than noise, and roughly the norm of X.

    The spectrum of the noise is the median of the periodogram in bands of frequency, which peaks
    do not move. Its loudest band sets the level, so the noise may be coloured.
    """
    from scipy.fft import next_fast_len, rfftn
    from scipy.special import gammainccinv

    scale = binary_scale(values)
    data = np.divide(values, scale, dtype=np.float64)
    whole = math.sqrt(math.prod(matrix_shape(data.shape, window)) * np.vdot(data, data) / data.size)
    # An axis along which X has one row, or one column, holds channels. Their powers add up.
    sides = [sorted(pair) for pair in zip(window, positions(data.shape, window), strict=True)]
    axes = [axis for axis, (short, _) in enumerate(sides) if short > 1] or [0]
    data -= data.mean(axis=tuple(axes), keepdims=True)
    for axis in axes:
        taper = np.hanning(data.shape[axis] + 2)[1:-1]
        np.moveaxis(data, axis, -1)[...] *= taper / math.sqrt(taper @ taper)
    lengths = [next_fast_len(data.shape[axis], real=True) for axis in axes]
    power = np.moveaxis(np.abs(rfftn(data, lengths, axes)) ** 2, axes, range(len(axes)))

    fewest = math.ceil(_FEWEST_BINS ** (1 / len(axes)))
    cuts = [
        _bands(n, max(fewest, n // sides[axis][0]), mirrored=axis != axes[-1])
        for n, axis in zip(lengths, axes, strict=True)
    ]
    short, long = (math.prod(sides[axis][i] for axis in axes) for i in (0, 1))
    level = _ROUNDING * float(np.finfo(values.dtype).eps) * whole
    for box in product(*cuts):
        band = power[box]
        # Bins are exponential, with a median of ln 2 times their mean.
        mean = float(np.median(band, axis=tuple(range(len(axes)))).sum()) / math.log(2)
        # A noise σ² is about `long` times a mean of long/short bins, and there are `short` of them.
        trials = max(1, short * band.size / power.size)
        ceiling = short * mean * float(gammainccinv(long / short, _FALSE_ALARM / trials))
        level = max(level, math.sqrt(ceiling))
    return max(scale * level, float(np.finfo(float).smallest_subnormal)), scale * whole


def _bands(length: int, narrowest: int, *, mirrored: bool) -> list[slice]:
    """Octaves at low frequencies, where coloured noise is steep, and then bands of one width."""
    count, edges = length // 2 + 1, [0]
    while edges[-1] < count:
        width = max(narrowest, min(edges[-1], int(count * _WIDEST_BAND)))
        edges.append(count if edges[-1] + 2 * width > count else edges[-1] + width)
    bands = [slice(low, high) for low, high in pairwise(edges)]
    # A transform holds the negative frequencies too, along every axis but its last.
    below = [slice(length - band.stop + 1, length - band.start + 1) for band in bands]
    return bands + [band for band in below if mirrored and band.start < length]
