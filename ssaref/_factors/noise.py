"""Which components are more than noise would give."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ssaref._data.geometry import significant
from ssaref.protocols import Array

Flags: TypeAlias = NDArray[np.bool_]

# The chance, roughly, that noise passes for signal at some frequency.
_FALSE_ALARM = 0.01
# A fall in σ from one component to the next that noise does not show.
_CLIFF = 4
# Fourier bins on each side of a frequency: those a peak fills itself, and the fewest to compare.
_PEAK_BINS, _BAND_BINS = 1.5, 10
# How far a peak must rise above the lower frequencies beside it.
_PROMINENCE = 4
# A slow wave has been picked for its size, in frequency and in phase, from about so many.
_SLOW_TRIALS = 100


def above_cliff(sigma: Array, left: float, size: int) -> Flags:
    """Flag the components before the last steep fall in σ, of a matrix that has `size` of them.

    This finds a clean signal even where its peaks crowd the spectrum and leave no floor to see.
    The norm of the residual's matrix, `left`, stands in for the next σ. ‖X‖² - Σσ² would lose it
    to cancellation.
    """
    extended = np.append(sigma, sigma.dtype.type(left))
    falls = sigma > _CLIFF * extended[1:]
    # The smallest values of a noise matrix do fall steeply, though not to zero.
    if len(sigma) == size or significant(extended)[-1]:
        falls[max(1, 2 * size // 3) :] = False
    return np.logical_or.accumulate(falls[::-1])[::-1]


def above_spectrum(
    channels: Array, window: int, sigma: Array, frequencies: Array
) -> tuple[Flags, Flags]:
    """Flag the components at a peak of the periodogram, and those louder than white noise.

    A peak is measured against the median on both sides of it, so the noise may be coloured.
    """
    N = channels.shape[1]
    short, long = sorted((window, N - window + 1))
    bins = np.arange(N // 2 + 1)
    time = np.linspace(-1, 1, N)
    rest = _remove(channels, np.polynomial.legendre.legvander(time, min(3, N // 8)))
    power = first = _periodogram(rest)
    peaks, floor = np.zeros(len(sigma), dtype=bool), bins > 0
    # A noise σ² is about `long` times a mean of long/short bins, and there are `short` of them.
    levels, averaged = np.square(sigma) / long, long / short
    while True:
        new = []
        for i in np.flatnonzero(~peaks & (frequencies > 0)):
            centre = frequencies[i] * N
            distance = np.abs(bins - centre)
            around = floor & (distance > _PEAK_BINS)
            around &= distance <= max(_BAND_BINS, min(centre, N / 10))
            band, below = power[:, around], power[:, around & (bins < centre)]
            height = first[:, distance < 1].sum(axis=0).max()
            if (
                height > _ceiling(band, 1, N / 2)
                and levels[i] > _ceiling(band, averaged, 1)
                # The shoulder of a trend's steep spectrum is high too, but it is no peak.
                and (not below.size or height > _PROMINENCE * _level(below))
            ):
                new.append(i)
        if not new:
            return peaks, levels > _ceiling(power[:, floor], averaged, short)
        # Peaks are taken out, so that they do not hide weaker neighbours. Taking out components
        # instead would take a band of noise too, and make peaks of what is beside it.
        for i in new:
            peaks[i] = True
            own = np.abs(bins - frequencies[i] * N) <= 0.5
            if floor[own].any():
                angles = 2 * np.pi * frequencies[i] * np.arange(N)
                rest = _remove(rest, np.column_stack([np.cos(angles), np.sin(angles)]))
                floor &= ~own
        power = _periodogram(rest)


def above_red_noise(channels: Array, frequency: float) -> bool:
    """Whether a slow wave is more than the swings of noise that remembers, as a random walk does.

    Such noise falls so steeply that the median beside a slow wave is far too low. It is levelled
    first, by taking from each point what the one before foretells.
    """
    N = channels.shape[1]
    angles, bins = 2 * np.pi * frequency * np.arange(N), np.arange((N + 1) // 2)
    line = np.polynomial.legendre.legvander(np.linspace(-1, 1, N), 1)
    rest = _remove(channels, np.column_stack([line, np.cos(angles), np.sin(angles)]))
    memory = np.vdot(rest[:, 1:], rest[:, :-1]) / (np.vdot(rest, rest) or 1)
    whole, floor = (
        _periodogram(_remove(x[:, 1:] - memory * x[:, :-1], line[1:])) for x in (channels, rest)
    )
    distance = np.abs(bins - frequency * (N - 1))
    around = (bins > 0) & (distance > _PEAK_BINS) & (distance <= 3 * _BAND_BINS)
    return bool(
        whole[:, distance < 1].sum(axis=0).max() > _ceiling(floor[:, around], 1, _SLOW_TRIALS)
    )


def _remove(channels: Array, shapes: Array) -> Array:
    """What is left after a least-squares fit of the columns of `shapes`."""
    rest: Array = channels - (shapes @ np.linalg.lstsq(shapes, channels.T, rcond=1e-8)[0]).T
    return rest


def tapering(N: int, share: float) -> Array:
    """Weights of 1 that fall smoothly to 0 over this share of the points at each end."""
    edge = (np.minimum(np.arange(N), np.arange(N)[::-1]) + 0.5) / N
    weights: Array = np.sin(np.pi / 2 * np.minimum(edge / share, 1)) ** 2
    return weights


def _periodogram(channels: Array) -> Array:
    """Scaled to the variance of white noise. A taper on the outer quarters limits leakage."""
    taper = tapering(channels.shape[1], 0.25)
    power: Array = np.abs(np.fft.rfft(channels * taper)) ** 2 / (taper @ taper)
    return power


def _ceiling(band: Array, averaged: float, trials: float) -> float:
    """What a mean of `averaged` bins of this noise would rarely pass, in so many trials."""
    from scipy.special import fdtri

    if not band.size:
        return math.inf
    # The median of B bins is as steady as a mean of B/2, and a ratio of means is F-distributed.
    return _level(band) * float(fdtri(2 * averaged, band.shape[1], 1 - _FALSE_ALARM / trials))


def _level(band: Array) -> float:
    """The mean of the noise, unmoved by peaks: bins are exponential, with median ln 2 of it."""
    return float(np.median(band, axis=1).sum()) / math.log(2)
