"""The periods at which a series repeats itself, from the harmonics in its periodogram."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ssaref._data.geometry import binary_scale, less_line
from ssaref._data.kinds import Kind
from ssaref._model.noise import Noise
from ssaref.protocols import Array

_HARMONICS = 12  # Of a period, that count as evidence for it.
_FINE = 16  # Frequencies tried for each Fourier bin, so that the last harmonic is still met.
_LOUD = 8  # A harmonic's usual power, over that of the noise beside it.
_TOP = 0.75  # The share of a peak's height that is its top.
_ROUNDING = 1e-24  # A variance, in data of size 1.
_MOST = 3  # Periods.
_SHORTEST = 3  # Of a period's parts. Quarters that seem only to alternate forecast better with 4.
# The logs of the odds that the data must give: for a period that the dates offer; and for one that
# is searched for, beside the cost of the search.
_OFFERED, _FOUND = -1, 2
# The calendar's periods cost no search, even where there are no dates.
CUSTOMARY = (4, 7, 12, 24, 52, 365.2425 / 7, 168, 365.2425)
_LONGEST = 50_000  # Of the calendar's periods: a year of quarter-hours, and not one of minutes.
_LATEST = 20_000  # Points in which periods are sought, unless a likely one calls for more.


@dataclass(frozen=True)
class Seasons:
    """The periods that the caller has `given`, if any, and those that the dates have `offered`."""

    given: tuple[float, ...] | None = None
    offered: tuple[float, ...] = ()

    @classmethod
    def of_dates(cls, kind: Kind, given: tuple[float, ...] | None = None) -> Self:
        if kind.index is None:
            return cls(given)
        from ssaref._data.time_axis import calendar_periods

        return cls(given, tuple(p for p in calendar_periods(kind.index) if p <= _LONGEST))

    @property
    def likely(self) -> tuple[float, ...]:
        return self.offered if self.given is None else self.given

    def history(self, N: int, least: int = _LATEST) -> int:
        """How many of N points to use: the `least`, or six cycles of the longest likely period."""
        cycles = (math.ceil(6 * period) for period in self.likely if 2 * period <= N)
        return min(N, max([least, *cycles]))

    def of(self, x: Array) -> list[float]:
        """The periods to use for a series, shortest first."""
        if self.given is None:
            return find_periods(x[-self.history(len(x)) :], self.offered)
        return [period for period in self.given if 2 * period <= len(x)]


def find_periods(x: Array, offered: Sequence[float] = ()) -> list[float]:
    """Those of the `offered` periods that the series shows, and its own. Shortest first."""
    from scipy.ndimage import maximum_filter1d

    N = len(x)
    if N < 4:
        return []
    ratios, found = Noise(x).ratios(_FINE), []
    # A harmonic is at the top of a peak, and not on its side.
    is_top = ratios > _TOP * maximum_filter1d(ratios, 2 * _FINE + 1)
    ratios = np.where(is_top, ratios, np.minimum(ratios, _LOUD / 2))
    for period in sorted(offered):
        if 2 * period <= N and _evidence(ratios, np.array([period]))[0] > _OFFERED:
            found.append(period)
            ratios = _without(ratios, period, N)
    while len(found) < _MOST:
        periods, costs = _candidates(ratios, N)
        odds = _evidence(ratios, periods) - costs
        if odds.max(initial=0) < _FOUND:
            break
        # A multiple of a period has all of its harmonics, and must earn its place by the others.
        best = odds.argmax()
        parts = periods[best] / np.arange(1, np.clip(periods[best] // _SHORTEST, 1, _HARMONICS) + 1)
        earned = _evidence(ratios, parts)
        earned[0] -= _FOUND if costs[best] else 0
        found.append(float(parts[earned.argmax()]))
        ratios = _without(ratios, found[-1], N)
    # In a few cycles, a sharp season's harmonics fill the spectrum and leave no noise to see.
    for period in [] if found else sorted(offered) or CUSTOMARY:
        if 2 * period <= N < 8 * period and _chance(x, period) < (0.01 if offered else 1e-4):
            return [period]
    return sorted(found)


def _chance(x: Array, period: float) -> float:
    """That red noise differs as much between the places in a cycle, by Fisher's F."""
    from scipy.special import fdtrc

    x = less_line(x / binary_scale(x))[0]
    x = x - max(0, x[1:] @ x[:-1] / (x @ x or 1)) * np.append(x[0], x[:-1])
    places = (np.arange(len(x)) % period).astype(int)
    counts = np.bincount(places)
    pattern = (np.bincount(places, x) / np.maximum(counts, 1))[places]
    between, within = np.count_nonzero(counts) - 1, len(x) - np.count_nonzero(counts)
    ratio = np.var(pattern) / between / (np.var(x - pattern) / within + _ROUNDING)
    return float(fdtrc(between, within, ratio))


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
