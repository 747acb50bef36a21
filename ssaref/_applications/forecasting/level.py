"""The level of a series that has no season, by exponential smoothing.

Each surprise moves a lasting level, and a departure from it that fades. With no departure and a
part of the mean slope, this is the Theta method as Hyndman and Billah (2003) write it. A departure
against the surprise is a damped trend, and one with it is a return, to the level or to a line.
"""

from itertools import product

import numpy as np

from ssaref._data.geometry import Integers, less_line
from ssaref.protocols import Array

_MEMORY = 1000  # Points on which the smoothers are weighed.
_DRIFT = 0.7  # The part of the mean slope that goes on.
_DOUBT = 3  # The log of the odds against a return, which a short series often seems to show.

# The share of a surprise that moves the next point, the share that lasts, and the fading.
_GAINS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1)
_NOW, _LASTING, _FADE = np.transpose(
    [(a, a, 0) for a in _GAINS]
    + [
        (a, a + a * b * fade / (1 - fade), fade)
        for a in _GAINS[2:]
        for b, fade in [*product((0.03, 0.1, 0.3), (0.8, 0.9, 0.97)), (0.01, 0.998), (0.03, 0.998)]
    ]
    + [(a, a * b, fade) for a, b, fade in product((0.3, 0.65, 1), (0.02, 0.3), (0.5, 0.8, 0.95))]
    + [(fade, 0, fade) for fade in (0.01, 0.3, 0.6)]
)
_DAMPED, _RETURNING, _STRAIGHT = _LASTING > _NOW, _LASTING < _NOW, _LASTING == 0


def smooth(y: Array, known: int, origins: Integers, steps: int) -> Array:
    """Forecasts by Theta and by a damped trend: shape (2, origins, steps).

    Each is the mean of its smoothers, weighed by their likelihood on the `known` points.
    """
    from scipy.special import softmax

    start = max(0, known - _MEMORY)
    y, known, origins = y[start : origins.max()], known - start, origins - start
    whole = _sure_slope(y[:known])
    drift = np.select([_DAMPED, _STRAIGHT], [0, whole], _DRIFT * whole)
    rise = np.where(_DAMPED, _sure_slope(y[: min(known, max(10, known // 3))]), 0)
    levels, departures = np.empty((2, len(y) + 1, len(_NOW)))
    departures[0] = -rise * _FADE / (1 - _FADE)
    levels[0] = y[: min(3, known)].mean() - rise - drift - departures[0]
    levels[0, _STRAIGHT] = y[:known].mean() - whole * (known - 1) / 2
    passing = _NOW - _LASTING
    for t, value in enumerate(y):
        surprise = value - levels[t] - departures[t]
        levels[t + 1] = levels[t] + drift + _LASTING * surprise
        departures[t + 1] = _FADE * (departures[t] + passing * surprise)

    losses = np.square(y[:known, None] - levels[:known] - departures[:known])[1:].sum(axis=0)
    doubts = _DOUBT * _RETURNING + _DOUBT * _STRAIGHT  # Twice over for a return to a line.
    support = -known / 2 * np.log(losses + np.finfo(float).tiny) - doubts
    # A return can take the place of either kind.
    weights = softmax(np.where([~_DAMPED, _DAMPED | _RETURNING], support, -np.inf), axis=1)[:, None]
    ahead = np.arange(steps)
    lines = (weights * levels[origins]).sum(axis=2)[..., None] + weights @ np.outer(drift, ahead)
    forecasts: Array = lines + (departures[origins] * weights) @ _FADE[:, None] ** ahead
    return forecasts


def _sure_slope(y: Array) -> float:
    """The slope times 1 - 1/t², for its t ratio. Residuals that persist count as fewer."""
    N, (rest, rise) = len(y), less_line(y)
    memory = np.clip(rest[1:] @ rest[:-1] / (rest @ rest or 1), 0, 1 - 1 / N)
    variance = rest @ rest / max(N - 2, 1) * 12 / (N**3 - N) * (1 + memory) / (1 - memory)
    return rise * (1 - float(variance) / rise**2) if rise**2 > variance else 0
