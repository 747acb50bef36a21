"""Outliers: lone points that neither the rest of the series nor its seasons account for."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref._data.geometry import Mask, binary_scale
from ssaref._data.kinds import Kind
from ssaref._factors.seasons import find_periods
from ssaref._text import count, listing
from ssaref.protocols import Array

_FEWEST = 8  # Points in which one can stand out.
_ORDER = 26  # Of the recurrence: two years of months, or a day of hours, and a little more.
_ROWS = 2000  # The latest windows, to which it is fitted.
_FAR = 6  # Standard deviations.
_AROUND = 41  # Points from which the local noise is judged.
_NEIGHBOURS = 3  # On each side, so that a run of as many outliers stands out from their median.
_MOVES = 2.5  # The least jump from that median, in usual steps of the series.
_ROUNDS, _SWEEPS = 4, 12  # Of the search for more suspects, and of the estimate of their values.
_LATEST = 20_000  # Points in which periods are sought.


def without_spikes(x: Array, offered: Sequence[float] = ()) -> Array:
    """A copy with an estimate in place of each outlier. `offered` are periods that it may have."""
    if len(x) < _FEWEST:
        return x.copy()
    scale = binary_scale(x)
    y = x.astype(np.float64) / scale
    # A step, a bend or the end of a steep trend is hard to foretell too, but it does not jump from
    # the local median by several of the local moves.
    jumps = y - _local_median(y)
    lone = np.abs(jumps) > _MOVES * _usual_moves(y)
    least = max(1e-5 * np.ptp(y), 1e-13)
    ordinary = cache(lambda: _recurring(jumps, [*offered, *find_periods(y[-_LATEST:])]))
    # Outliers would spoil the recurrence that is to judge them, so the likely ones go first.
    new = lone & (np.abs(jumps) > _FAR * max(_deviation(np.abs(jumps)), least))
    suspects, cleaned = np.zeros(len(y), bool), y.copy()
    for _ in range(_ROUNDS):
        if new.any():
            new &= ~ordinary()
        suspects |= new
        cleaned[new] -= jumps[new]
        misses, sureness = _settle(cleaned, suspects)
        limits = _FAR * np.maximum(_noise(np.abs(misses) * sureness), least) / sureness
        errors = y - cleaned + misses
        far = lone & (np.abs(errors) > limits) & (jumps * np.sign(errors) > np.abs(errors) / 2)
        new = far & ~suspects & _is_worst(np.abs(misses) * sureness)
        if not new.any() or ordinary()[new].all():
            break
    return np.where(suspects & far, cleaned * scale, x).astype(x.dtype)


def loud_spikes(values: Array) -> Array:
    """How far each outlier is off, in the channels where they outweigh the noise. Elsewhere 0.

    Fainter ones hardly move the spectrum, and a quick look spares most series the search.
    """
    spikes = np.zeros(values.shape)
    if len(values) < _FEWEST:
        return spikes
    for x, found in zip(*(a.reshape(len(a), -1).T for a in (values, spikes)), strict=True):
        scale = binary_scale(x)
        bends = np.diff(y := np.divide(x, scale, dtype=np.float64), 2)
        power = bends @ bends / len(bends)
        if power > 2 * _deviation(np.abs(bends[:: len(bends) // _ROWS + 1])) ** 2:
            cleaned = without_spikes(y)
            if power > 2 * np.mean(np.diff(cleaned, 2) ** 2):
                found[:] = (y - cleaned) * scale
    return spikes


def describe(marks: Mask, kind: Kind, start: int = 0) -> str:
    """Count some outliers, and name the first few. `start` is the position of the first row."""
    places = np.argwhere(marks)
    places[:, 0] += start
    named = [kind.locate(tuple(place)) for place in places[:3].tolist()]
    return f"{count(len(places), 'outlier')} at {listing(named, len(places), 3)}"


def _local_median(y: Array) -> Array:
    from scipy.ndimage import median_filter

    medians: Array = median_filter(y, 2 * _NEIGHBOURS + 1, mode="reflect")
    return medians


def _usual_moves(y: Array) -> Array:
    """How far the series goes in a step around each point. An outlier adds only two long moves."""
    moves = _local_median(np.abs(np.diff(y)))
    return np.append(moves, moves[-1])


def _recurrence(y: Array) -> Array:
    """The filter that leaves of a point what those before it, or after it, do not foretell."""
    rows = sliding_window_view(y - np.median(y), min(_ORDER, len(y) // 6) + 1)
    rows = np.vstack([rows[-_ROWS:], rows[-_ROWS:, ::-1]])
    rows -= rows.mean(axis=0)
    return np.append(1, -np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=1e-7)[0])


def _misses(y: Array, taps: Array) -> tuple[Array, Array]:
    """Each point less the value that makes those errors least; and 1 / that value's own error."""
    misses, weights = np.zeros((2, len(y)))
    for way in taps, taps[::-1]:
        errors = np.correlate(y, way)
        misses += np.convolve(errors - np.median(errors), way)
        weights += np.convolve(np.ones(len(errors)), way**2)
    return misses / weights, np.sqrt(weights)


def _settle(y: Array, suspects: Mask) -> tuple[Array, Array]:
    """Move the suspects to where the recurrence puts them, and give the `_misses` that are left."""
    taps = _recurrence(y)
    for _ in range(_SWEEPS * suspects.any()):
        y[suspects] -= _misses(y, taps)[0][suspects] / 2  # Whole steps can swing in a run of them.
    return _misses(y, taps)


def _deviation(sizes: Array) -> float:
    """The standard deviation, if these were normal. What one point in five reaches is ordinary."""
    return float(np.quantile(sizes, 0.8)) / 1.28


def _noise(sizes: Array) -> Array:
    """The `_deviation` around each point, or that of the whole series if it is more."""
    from scipy.ndimage import percentile_filter

    around = percentile_filter(sizes, 80, min(_AROUND, len(sizes)), mode="mirror")
    noise: Array = np.maximum(around / 1.28, _deviation(sizes))
    return noise


def _is_worst(sizes: Array) -> Mask:
    """An outlier spoils the errors around it, so only the largest of those counts."""
    from scipy.ndimage import maximum_filter1d

    worst: Mask = sizes == maximum_filter1d(sizes, 2 * _NEIGHBOURS + 1)
    return worst


def _recurring(jumps: Array, periods: Sequence[float]) -> Mask:
    """The points whose jump comes again one and two periods away, as that of a holiday does."""
    recurring, N = np.zeros(len(jumps), bool), len(jumps)
    for period in periods:
        seen, possible = np.zeros((2, N))
        for lag in period * np.array([-2, -1, 1, 2]):
            at = np.arange(N) + np.array([[np.floor(lag)], [np.ceil(lag)]], int)
            inside = ((at >= 0) & (at < N)).all(axis=0)
            others = jumps[at.clip(0, N - 1)] * np.sign(jumps)
            seen += inside & (others.max(axis=0) > np.abs(jumps) / 3)
            possible += inside
        recurring |= 2 * seen >= np.maximum(possible, 1)
    return recurring
