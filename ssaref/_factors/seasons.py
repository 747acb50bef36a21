"""The periods at which a series repeats itself, from the harmonics in its periodogram."""

import math
from collections.abc import Sequence

import numpy as np

from ssaref._data.geometry import binary_scale, less_line
from ssaref._factors.noise import tapering
from ssaref.protocols import Array

_HARMONICS = 12  # Of a period, that count as evidence for it.
_FINE = 16  # Frequencies tried for each Fourier bin, so that the last harmonic is still met.
_LOUD = 8  # A harmonic's usual power, over that of the noise beside it.
_BAND = 30  # Fourier bins whose median is the noise.
_ROUNDING = 1e-24  # A variance, in data of size 1.
_MOST = 3  # Periods.
# The logs of the odds that the data must give: for a period that the dates offer; and for one that
# is searched for, beside the cost of the search.
_OFFERED, _FOUND = -1, 2
# The calendar's periods cost no search, even where there are no dates.
CUSTOMARY = (4, 7, 12, 24, 52, 365.2425 / 7, 168, 365.2425)


def find_periods(x: Array, offered: Sequence[float] = ()) -> list[float]:
    """Those of the `offered` periods that the series shows, and its own. Shortest first."""
    N = len(x)
    if N < 4:
        return []
    white = _levelled(x / binary_scale(x))
    ratios, found = _over_noise(white), []
    for period in sorted(offered):
        if 2 * period <= N and _evidence(ratios, np.array([period]))[0] > _OFFERED:
            found.append(period)
            ratios = _without(ratios, period, N)
    while len(found) < _MOST:
        periods, costs = _candidates(ratios, N)
        odds = _evidence(ratios, periods) - costs
        if odds.max(initial=0) < _FOUND:
            break
        found.append(float(periods[odds.argmax()]))
        ratios = _without(ratios, found[-1], N)
    # In a few cycles, a sharp season's harmonics fill the spectrum and leave no noise to see.
    for period in [] if found else sorted(offered) or CUSTOMARY:
        if 2 * period <= N < 8 * period and _chance(white, period) < (0.01 if offered else 1e-4):
            return [period]
    return sorted(found)


def _levelled(x: Array) -> Array:
    """Less a line and what the last value foretells, so that the spectrum is roughly level."""
    x = less_line(x)[0]
    x = x - max(0, x[1:] @ x[:-1] / (x @ x or 1)) * np.append(x[0], x[:-1])
    return np.asarray(x - x.mean())


def _chance(x: Array, period: float) -> float:
    """That white noise differs as much between the places in a cycle, by Fisher's F."""
    from scipy.special import fdtrc

    places = (np.arange(len(x)) % period).astype(int)
    counts = np.bincount(places)
    pattern = (np.bincount(places, x) / np.maximum(counts, 1))[places]
    between, within = np.count_nonzero(counts) - 1, len(x) - np.count_nonzero(counts)
    ratio = np.var(pattern) / between / (np.var(x - pattern) / within + _ROUNDING)
    return float(fdtrc(between, within, ratio))


def _over_noise(x: Array) -> Array:
    """A fine periodogram from 0 to 1/2 cycle a step, over the noise around each frequency."""
    from scipy.fft import next_fast_len, rfft
    from scipy.ndimage import median_filter

    size = 2 * next_fast_len(_FINE * len(x) // 2, real=True)
    power: Array = np.abs(rfft(x * tapering(len(x), 0.1), size)) ** 2
    halves = power[:: _FINE // 2]
    noise = median_filter(halves, min(len(halves) | 1, 2 * _BAND + 1), mode="mirror") / math.log(2)
    # Data without noise still have the leakage of their peaks, and rounding.
    least = max(1e-5 * power.max(), _ROUNDING * len(x))
    return power / np.maximum(np.repeat(noise, _FINE // 2)[: len(power)], least)


def _at(ratios: Array, frequencies: Array) -> Array:
    return ratios.take(np.rint(frequencies * 2 * (len(ratios) - 1)).astype(int))


def _candidates(ratios: Array, N: int) -> tuple[Array, Array]:
    """The periods worth trying, and the log of the odds against each before the data are seen."""
    from scipy.ndimage import maximum_filter1d

    size = 2 * (len(ratios) - 1)
    whole, others = np.arange(2.0, N), size / np.arange(1, size // 2)
    periods = np.concatenate([CUSTOMARY, whole, others])
    odds = np.ones(len(CUSTOMARY)), whole * math.log(N), np.full(len(others), size)
    costs = np.log(np.concatenate(odds))
    # Any peak is some harmonic of some long period, so the first must be a peak itself. Only the
    # seasons of quarters and months are excused, as they often lack it.
    peaks = ratios * (ratios > maximum_filter1d(ratios, 5 * _FINE) / 2)
    kept = (_at(peaks, 1 / periods) > 3) | np.isin(periods, (4, 12))
    kept &= np.where(costs, 5, 2.5) * periods <= N  # The fewest cycles.
    return periods[kept], costs[kept]


def _evidence(ratios: Array, periods: Array) -> Array:
    """The log of the odds for each period. Its k-th harmonic is there with a chance of 1/(k+1)."""
    k = np.arange(1.0, _HARMONICS + 1)[:, None]
    ratio = _at(ratios, np.minimum(k / periods, 0.5))
    # Both laws have the heavy tail of a ratio to an estimated level, and a harmonic's the heavier.
    odds = (1 + ratio / _LOUD) ** -2 / _LOUD / (1 + ratio / 12) ** -13
    total: Array = np.log((k + odds) / (k + 1)).sum(axis=0, where=periods >= 2 * k)
    return total


def _without(ratios: Array, period: float, N: int) -> Array:
    """Count a period's harmonics, and what leaks from them, as noise for every other period."""
    from scipy.ndimage import maximum_filter1d

    frequencies = np.linspace(0, 0.5, len(ratios))
    nearest = np.clip(np.rint(frequencies * period), 1, period // 2) / period
    peaks = _at(maximum_filter1d(ratios, _FINE), nearest)
    distances = np.square(N * (frequencies - nearest))
    rest: Array = ratios * distances / (distances + peaks / 4 + 1e-9)
    return rest
