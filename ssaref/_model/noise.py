"""The spectrum of the noise, which says what stands out.

The data are prewhitened by their own recurrence, which cancels a strong trend or cycle before it
can leak, and the periodogram is then coloured again. The noise is its median in bands of frequency,
about the slope of red noise. The powers of channels add up.
"""

import math
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref._data.geometry import Integers, binary_scale, matrix_shape, positions
from ssaref.protocols import Array, Shape

FALSE_ALARM = 0.01  # The chance, roughly, that noise passes for signal at some frequency.
_ORDER, _ROWS = 32, 2000  # Of the recurrence, and the windows to which it is fitted, at the most.
_TAPER = 0.1  # The share of the points at each end whose weight falls to 0.
_BAND = 15  # The fewest Fourier bins on each side of a frequency, from which its noise is judged.
_STEADIEST = 80  # The degrees of freedom of a level, at the most, since bands only follow it.
_LOUDER = 0.75  # The share of a narrow band's level that must pass a wide one's.
_APART = 3  # Bins that share no peak.
_MEMORIES = np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.97, 1])  # Of red noise.
_ROUNDING = 256  # In eps of the data's size, which is above what any solver leaves of a zero.


class Noise:
    """That of real data with time down axis 0, in units of their `scale`.

    A level is the variance of the white noise that has as much power. `axes` are the further ones
    of an image, where it is that of the loudest direction. Any others hold channels.
    """

    def __init__(self, values: Array, axes: tuple[int, ...] = ()) -> None:
        from scipy.ndimage import correlate1d
        from scipy.special import gammaincinv

        self.scale, self.N = binary_scale(values), len(values)
        data = np.divide(values, self.scale, dtype=np.float64)
        data = np.moveaxis(data, axes, range(1, len(axes) + 1))
        data = data.reshape(*data.shape[: len(axes) + 1], -1)
        rounding = _ROUNDING * float(np.finfo(values.dtype).eps)
        self._least = max(rounding**2 * np.vdot(data, data) / data[..., 0].size, 1e-300)
        self._data = data = data - data.mean(axis=tuple(range(len(axes) + 1)))

        taps = recurrence(data, min(_ORDER, self.N // 5))
        white = correlate1d(data, taps, axis=0, origin=-(len(taps) // 2))[: self.N + 1 - len(taps)]
        spectra = _spectra(white, 1)
        size = 2 * (len(spectra) - 1)
        gain = np.maximum(np.abs(np.fft.rfft(taps, size)) ** 2, 1e-30)
        power = (_power(spectra).T / gain).T + self._least
        self._memory = _memory(power.reshape(len(power), -1).mean(axis=1))
        power = (power.T * _tilt(self._memory, np.arange(len(power)) / size)).T
        # Bins that share no peak are as alike in their mix of channels as those are few.
        mixes = spectra.reshape(len(spectra), -1, spectra.shape[-1])[:, 0]
        likeness = _likeness(mixes) if data.shape[-1] > 1 else np.ones(len(mixes))

        # A wide band is steadier. A narrow one follows a slope, and counts if clearly louder.
        centres, wide, narrow = _bands(len(power))
        boxes = [np.ix_(*box) for box in product(*map(_octaves, power.shape[1:]))]
        medians = [
            max(
                max(np.median(power[a][:, *box]), _LOUDER * np.median(power[b][:, *box]))
                for box in boxes
            )
            for a, b in zip(wide, narrow, strict=True)
        ]
        self._frequencies = centres / size
        self._channels = np.array([max(1, 1 / likeness[band].mean()) for band in wide])
        self._logs = np.log(medians * self._channels / gammaincinv(self._channels, 0.5))
        # The median of B bins is as steady as a mean of B/2, each of two degrees of freedom.
        bins = np.array([len(power[band]) for band in wide]) * len(white) / size
        self._degrees = 1 / (1 / (bins * self._channels) + 1 / _STEADIEST)

    def level(self, frequencies: Array) -> Array:
        """At some frequencies, in cycles a step."""
        frequencies = np.maximum(frequencies, 1 / (3 * self.N))  # What the mean sees.
        logs = np.interp(np.log(frequencies), np.log(self._frequencies), self._logs)
        levels: Array = np.exp(logs) / _tilt(self._memory, frequencies)
        return np.maximum(levels, self._least)

    def channels(self, frequencies: Array) -> Array:
        """As how many independent channels the noise counts there."""
        return np.asarray(np.interp(frequencies, self._frequencies, self._channels))

    def margin(self, frequencies: Array, averaged: float, trials: float | Array) -> Array:
        """The multiple of the level that a mean of `averaged` bins rarely passes in `trials`."""
        from scipy.special import fdtri

        own = 2 * averaged * self.channels(frequencies)
        degrees = np.interp(frequencies, self._frequencies, self._degrees)
        return np.asarray(fdtri(own, degrees, 1 - FALSE_ALARM / trials))

    def ratios(self, fine: int) -> Array:
        """The periodogram from 0 to 1/2, `fine` times a bin, over the noise or what leaks there."""
        x = self._data[1:] - self._memory * self._data[:-1]
        bends = np.polynomial.legendre.legvander(
            np.linspace(-1, 1, len(x)), min(3, 1 + len(x) // 40)
        )
        power = _power(_spectra(x - bends @ np.linalg.lstsq(bends, x)[0], fine))
        frequencies = np.linspace(0, 0.5, len(power))
        # The side lobes of the taper fall as the square of the distance, and then as its 6th power.
        bins = np.arange(-64, 65) * (len(x) * frequencies[fine])
        lobes = (np.abs(bins) > 1.5) / (1 + 5 * bins**2 * (1 + (2 * _TAPER * bins) ** 4))
        leaks = np.convolve(np.pad(power[::fine], 64, "reflect"), lobes, "valid")
        leaks = np.interp(frequencies, frequencies[::fine], leaks) + lobes[0] * power.max()
        noise = self.level(frequencies) * _tilt(self._memory, np.maximum(frequencies, 1 / self.N))
        ratios: Array = power / np.maximum(noise, leaks)
        return ratios


def noise_ceiling(values: Array, window: Shape) -> tuple[float, float]:
    """The largest σ that the noise would give in its loudest band, and roughly the norm of X.

    What is slower than the lowest band is trend, however it arose.
    """
    from scipy.special import gammainccinv

    sides = [sorted(pair) for pair in zip(window, positions(values.shape, window), strict=True)]
    # An axis along which X has one row, or one column, holds channels.
    first, *others = [axis for axis, (short, _) in enumerate(sides) if short > 1] or [0]
    noise = Noise(np.moveaxis(values, first, 0), tuple(others))
    short, long = (math.prod(sides[axis][i] for axis in (first, *others)) for i in (0, 1))
    frequencies = np.geomspace(min(max(_BAND / noise.N, 0.5 / sides[first][0]), 0.25), 0.5, 64)
    levels = noise.level(frequencies)
    # A noise σ² is about `long` times a mean of long/short bins, and there are `short` of them.
    averaged = long / short * noise.channels(frequencies)
    margins = gammainccinv(averaged, FALSE_ALARM / short) / averaged
    level = math.sqrt(long * np.max(levels * margins))
    size = math.sqrt(np.mean(np.square(values / noise.scale, dtype=np.float64)))
    whole = size * math.sqrt(math.prod(matrix_shape(values.shape, window)))
    level = max(level, _ROUNDING * float(np.finfo(values.dtype).eps) * whole)
    return max(noise.scale * level, float(np.finfo(float).smallest_subnormal)), noise.scale * whole


def recurrence(data: Array, order: int) -> Array:
    """The filter that leaves of a point what those before it, or after it, do not foretell."""
    rows = some_windows(data, (order + 1,) + (1,) * (data.ndim - 1), _ROWS)
    rows = np.vstack([rows, rows[:, ::-1]])
    return np.append(-np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=1e-13)[0], 1)


def some_windows(data: Array, window: Shape, most: int) -> Array:
    """A row for each window, or for so many of them. The golden ratio keeps step with no season."""
    windows = sliding_window_view(data, window)
    places = windows.shape[: data.ndim]
    if math.prod(places) > most:
        spread = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1 * math.prod(places)
        windows = windows[np.unravel_index(spread.astype(int), places)]
    return windows.reshape(-1, math.prod(window))


def _spectra(data: Array, fine: int) -> Array:
    """The tapered transform along all axes but the last. White noise keeps its variance."""
    from scipy.fft import next_fast_len, rfftn

    data, axes = data.copy(), range(data.ndim - 1)
    for axis in axes:
        edge = np.arange(n := data.shape[axis]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(np.minimum(edge, n - edge) / n / _TAPER, 1)) ** 2
        np.moveaxis(data, axis, -1)[...] *= taper / math.sqrt(taper @ taper)
    lengths = [2 * fine * next_fast_len((len(data) + 1) // 2, real=True), *data.shape[1:-1]]
    return np.asarray(rfftn(data, lengths[::-1], axes[::-1]))


def _power(spectra: Array) -> Array:
    return np.asarray(np.square(np.abs(spectra)).sum(axis=-1))


def _tilt(memory: float | Array, frequencies: Array) -> Array:
    """The gain in power of the filter that makes red noise white."""
    return np.asarray((1 - memory) ** 2 + 4 * memory * np.sin(np.pi * frequencies) ** 2)


def _memory(power: Array) -> float:
    """That of the red noise that best fits a periodogram, in which octaves count much alike."""
    bins = np.unique(np.geomspace(1, len(power) - 1, 400).astype(int))
    logs = np.log(power[bins] * _tilt(np.c_[_MEMORIES], bins / 2 / (len(power) - 1)))
    misfits = np.abs(logs - np.median(logs, axis=1, keepdims=True)).sum(axis=1)
    return float(_MEMORIES[misfits.argmin()])


def _likeness(mixes: Array) -> Array:
    """The squared cosine between each bin's mix of channels and that of a bin near it."""
    mixes = mixes / np.maximum(np.linalg.norm(mixes, axis=1, keepdims=True), 1e-150)
    cosines = np.abs(np.vecdot(mixes, np.roll(mixes, -_APART, axis=0)))
    return np.asarray(np.maximum(cosines**2, 1 / mixes.shape[1] ** 2))


def _bands(count: int) -> tuple[Integers, list[slice], list[slice]]:
    """Some of so many bins, and a wide and a narrow band around each. Both widen with frequency."""
    spread = np.r_[np.geomspace(1, count, 24), np.linspace(1, count, 16)]
    centres = np.unique(spread.clip(min(4, count // 2), count - 1).astype(int))
    reach = np.minimum(3 * centres // 4, max(count // 16, _BAND))
    starts = np.clip(centres - reach, 1, max(count - 2 * _BAND, 1))
    stops = np.maximum(centres + reach + 1, starts + 2 * _BAND)
    narrow = map(slice, np.maximum(centres - reach, 1), centres + reach + 1)
    return centres, list(map(slice, starts, stops)), list(narrow)


def _octaves(length: int) -> list[Integers]:
    """Octaves of a whole transform, each with its negative frequencies."""
    distances = np.minimum(np.arange(length), length - np.arange(length))
    octaves = np.frexp(np.minimum(distances, length // 4) // 4)[1]
    return [np.flatnonzero(octaves == octave) for octave in range(octaves.max() + 1)]
