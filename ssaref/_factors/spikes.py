"""Outliers: lone points that neither the rest of the series nor its seasons account for."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref._data.geometry import Mask, binary_scale
from ssaref._data.kinds import Kind
from ssaref._factors.seasons import CUSTOMARY, find_periods
from ssaref._text import count, listing
from ssaref.protocols import Array

_FEWEST = 8  # Points in which one can stand out.
_ORDER = 26  # Of the recurrence: two years of months, or a day of hours, and a little more.
_ROWS = 2000  # The latest windows, to which it is fitted.
_FAR, _BLURRED = 6, 4  # Standard deviations, for an outlier and for a suspect.
_AROUND = 41  # Points from which the local noise is judged.
_NEIGHBOURS = 3  # On each side, so that a run of as many outliers stands out from their median.
_MOVES = 3  # The least jump from that median, in usual steps of the series.
# Searches for more suspects; fits of the recurrence in each; and moves of the suspects in each fit.
_ROUNDS, _FITS, _SWEEPS = 4, 2, 6
_LATEST = 20_000  # Points in which periods are sought.


def without_spikes(x: Array, offered: Sequence[float] = ()) -> Array:
    """A copy with an estimate in place of each outlier. `offered` are periods that it may have."""
    if len(x) < _FEWEST:
        return x.copy()
    scale = binary_scale(x)
    y: Array = x.astype(np.float64) / scale
    # A step, a bend or the end of a steep trend is hard to foretell too, but it does not jump from
    # the local median by several of the local moves.
    jumps = y - _local_median(y, "reflect")
    moves = _local_median(np.abs(np.diff(y)), "mirror")
    moves = np.append(moves, moves[-1])
    lone = np.abs(jumps) > _MOVES * moves
    least = _least_noise(y)
    periods = cache(lambda: [*offered, *find_periods(y[-_LATEST:])])
    # Outliers would spoil the recurrence that is to judge them, so the likely ones go first.
    new = lone & (np.abs(jumps) > _FAR * max(_deviation(np.abs(jumps)), least))
    suspects, cleaned = np.zeros(len(y), bool), y.copy()
    misses: Array = jumps
    for round_ in range(_ROUNDS):
        if new.any():
            new &= ~_recurring(misses, periods())
        if round_ and not new.any():
            break
        suspects |= new
        cleaned[new] -= misses[new]
        misses, sureness = _settle(cleaned, suspects)
        sizes, errors = np.abs(misses) * sureness, y - cleaned + misses
        scores = np.abs(errors) * sureness / np.maximum(_noise(sizes), least)
        worst = _local_maximum(sizes)
        # One that is still in the fit spreads its error so widely that it raises the local noise.
        worst_of_all = (sizes == sizes.max()) & (sizes > _BLURRED * max(_deviation(sizes), least))
        new = ((scores > _FAR) & (sizes == worst) | worst_of_all) & ~suspects
    # The edge of a step has a different level on each side, and is near one of them.
    sound = np.flatnonzero(~suspects)
    sides = y[sound.take(np.searchsorted(sound, np.arange(len(y))) - np.c_[[1, 0]], mode="clip")]
    apart = ((y - sides) * np.sign(errors)).min(axis=0) > np.abs(errors) / 2
    long_moves = np.maximum(moves, np.quantile(np.abs(np.diff(y)), 0.8))
    level = np.abs(sides[1] - sides[0]) < np.abs(errors) / 2 + 2 * long_moves
    # A strong signal hides the jump. Then it must be far worse, and leave nothing odd beside it.
    hidden = (scores > 3 * _FAR) & (np.abs(errors) * sureness > 2 * _FAR * worst)
    marks = suspects & level & (lone & apart & (scores > _FAR) | hidden)
    marks[0] &= abs(jumps[0]) > _MOVES * abs(y[2] - y[1])  # Many a series starts steeply.
    estimates = np.maximum(cleaned, y.min() if y.min() >= 0 else -np.inf)
    return np.where(marks, estimates * scale, x).astype(x.dtype)


def without_steps(x: Array, offered: Sequence[float] = ()) -> Array:
    """A copy in which the past is moved to the last level. A step is an outlier of the changes."""
    steps = (changes := np.diff(x)) - without_spikes(changes, offered)
    moved: Array = x + np.append(steps[::-1].cumsum()[::-1], 0)
    return moved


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


def _local_median(y: Array, ends: Literal["reflect", "mirror"]) -> Array:
    from scipy.ndimage import median_filter

    medians: Array = median_filter(y, 2 * _NEIGHBOURS + 1, mode=ends)
    return medians


def _local_maximum(sizes: Array) -> Array:
    from scipy.ndimage import maximum_filter1d

    maxima: Array = maximum_filter1d(sizes, 2 * _NEIGHBOURS + 1)
    return maxima


def _least_noise(y: Array) -> float:
    """Rounding. Or, where most points have one value, as in sparse counts, the size of the rest."""
    others = np.abs(y - np.median(y))
    others = others[others > 0]
    is_sparse = 2 < len(others) < len(y) / 2
    return float(np.median(others)) if is_sparse else max(1e-5 * float(np.ptp(y)), 1e-13)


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
    for _ in range(_FITS * suspects.any()):
        for _ in range(_SWEEPS):
            y[suspects] -= _misses(y, taps)[0][suspects] / 2  # Whole steps can swing in a run.
        taps = _recurrence(y)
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


def _recurring(jumps: Array, periods: Sequence[float]) -> Mask:
    """The points whose jump comes again one and two periods away, as that of a holiday does.

    A period that is not known to be there needs two such repeats.
    """
    recurring, N = np.zeros(len(jumps), bool), len(jumps)
    for period in {*periods, *CUSTOMARY}:
        seen, possible = np.zeros((2, N))
        for lag in period * np.array([-2, -1, 1, 2]):
            at = np.arange(N) + np.array([[np.floor(lag)], [np.ceil(lag)]], int)
            inside = ((at >= 0) & (at < N)).all(axis=0)
            others = jumps[at.clip(0, N - 1)] * np.sign(jumps)
            seen += inside & (others.max(axis=0) > np.abs(jumps) / 3)
            possible += inside
        recurring |= seen >= np.maximum(possible / 2, 1 if period in periods else 2)
    return recurring
