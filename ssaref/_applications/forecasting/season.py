"""The season of a series: the SSA components that are harmonics of a period, repeated ahead."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ssaref._core.trajectory import Trajectory, average
from ssaref._data.embedding import Embedding
from ssaref._settings.parts import Parts
from ssaref.protocols import Array

_WINDOW_CYCLES = 12  # At the most, so that a season may change.
_REPEATED_CYCLES = 3  # The latest, whose mean goes on.
_RANK = 40
_DENOMINATOR = 20  # Of a period, at the most. A year is then 365 1/4 days, or 52 3/17 weeks.


def season(y: Array, periods: Sequence[float], length: int, parts: Parts) -> Array:
    """The sum of the seasons of `y`, continued to `length` points. Each needs 1.5 cycles."""
    N, rest = len(y), y.copy()
    periods = [period for period in periods if 1.5 * period <= N]
    # The short seasons are held fixed until the long ones are out, or they would follow a holiday.
    fixed = []
    for period in periods[:-1]:
        fixed.append(_repeated(_less_level(rest, period), period, 0))
        rest -= fixed[-1]
    total = np.zeros(length)
    for period in periods[::-1]:
        total += _one_season(_less_level(rest - total[:N], period), period, length, parts)
        rest += fixed.pop() if fixed else 0
    return total


def _one_season(rest: Array, period: float, length: int, parts: Parts) -> Array:
    N = len(rest)
    L = round(period * min(max(N // (2 * period), 1), _WINDOW_CYCLES))
    embedding = Embedding((N,), (L,))
    found = Trajectory(rest.astype(parts.settings.dtype), embedding, parts).triples(
        min(_RANK, L, N - L + 1)
    )
    # Each component counts by the share of its left vector that repeats.
    shares = np.square(_repeated(found.U, period, 0)).sum(axis=0)
    sigma = found.sigma * np.minimum(shares, 1).astype(found.sigma.dtype)
    cycle = average(parts, sigma, found.U, found.V, embedding)
    recent = cycle[-round(period * min(_REPEATED_CYCLES, N // period)) :]
    ahead = _repeated(recent, period, length - N)[len(recent) :]
    # A sharp season of a long period has more harmonics than the components can hold.
    left = rest - average(parts, found.sigma, found.U, found.V, embedding)
    fine = _trust(left, period) * _repeated(left, period, length - N)
    return _trust(rest, period) * np.append(cycle, ahead) + fine


def _less_level(y: Array, period: float) -> Array:
    """The data less a line, and then less SSA's component for a constant vector of one period."""
    L, places = round(period), np.arange(len(y))
    # Between whole cycles, the season adds nothing to the slope.
    rest: Array = y - y.mean() - (y[-L:].mean() - y[:L].mean()) / (len(y) - L) * places
    sums = np.append(0, rest.cumsum())
    means = (sums[L:] - sums[:-L]) / L
    sums = np.append(0, means.cumsum())
    first, last = np.maximum(places - L + 1, 0), np.minimum(places + 1, len(means))
    level: Array = (sums[last] - sums[first]) / (last - first)
    return rest - level


def _repeated(values: Array, period: float, steps: int) -> Array:
    """The harmonics that the last whole cycles hold, down axis 0 and for `steps` points more."""
    # A period of M/m steps repeats exactly after M, and its harmonics are every m-th frequency.
    M, m = Fraction(period).limit_denominator(_DENOMINATOR).as_integer_ratio()
    count = min(len(values), round(period * ((len(values) + 0.5) // period)))
    whole = values[-count:] - values[-count:].mean(axis=0)
    padded = np.concatenate([whole, np.zeros((-count % M, *values.shape[1:]))])
    spectrum = np.fft.rfft(padded.reshape(-1, M, *values.shape[1:]).sum(axis=0), axis=0)
    spectrum[np.arange(len(spectrum)) % m > 0] = 0
    pattern = np.fft.irfft(spectrum, M, axis=0) * (M / count)
    return np.asarray(pattern[np.arange(count - len(values), count + steps) % M])


def _trust(rest: Array, period: float) -> float:
    """1 - 1/F, for the F ratio of what repeats to what does not: the James-Stein factor."""
    pattern = _repeated(rest, period, 0)
    signal, noise = np.var(pattern), np.var(rest - pattern) * (period - 1) / (len(rest) - period)
    return float(1 - noise / signal) if signal > noise else 0
