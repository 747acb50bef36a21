"""The automatic forecast of one series: three methods, weighed by their past errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssaref._applications.forecasting.cycles import continue_cycles
from ssaref._applications.forecasting.level import shares, smooth
from ssaref._applications.forecasting.season import season
from ssaref._data.geometry import Integers
from ssaref._settings.parts import Parts
from ssaref.protocols import Array

ORIGINS = 96  # From which the methods are tried, at the most.
_FITS = 2  # Among those. Between fits, a method sees new points and keeps its parameters.
_DOUBT = 4  # The log of the odds against the recurrence, which suits few short series.


@dataclass(frozen=True, eq=False)
class Blend:
    """A forecast, and the errors of the same blend from origins in the last `span` points."""

    estimate: Array
    errors: Array
    span: int
    recurrence: float  # Its weight, to a hundredth.


def blend(y: Array, periods: Sequence[float], steps: int, parts: Parts) -> Blend:
    """Blend Theta and a damped trend, each with SSA's season, and SSA's recurrence."""
    N, longest = len(y), max(periods, default=0)

    def forecasts(origins: Integers, steps: int) -> Array:
        """Each method's, from one fit to what the first origin knows."""
        known, last = origins[0], origins[-1]
        cycle = season(y[:known], periods, last + steps, parts)
        smoothed = smooth(y[:last] - cycle[:last], known, origins, steps)
        smoothed += cycle[origins[:, None] + np.arange(steps)]
        return np.vstack([smoothed, [continue_cycles(y, known, origins, steps, longest, parts)]])

    # The first fit has half of the data or more, and two cycles if that leaves a sixth to try.
    span = min(N // 2, max(300, 20 * steps, round(3 * longest)))
    span = min(span, max(N - math.ceil(2 * longest), N // 6, 1))
    origins = np.linspace(N - span, N - 1, min(span, ORIGINS)).round().astype(np.intp)
    tried = min(steps, span)
    truth = np.append(y, np.full(tried, np.nan))[origins[:, None] + np.arange(tried)]
    folds = np.array_split(origins, min(_FITS, span))
    tries = np.hstack([forecasts(fold, tried) for fold in folds])
    errors = truth - tries

    # Errors that grow with the step are shared by neighbouring origins, and count as fewer.
    losses = np.nanmean(errors**2, axis=(1, 2)) + 1e-24
    growth = losses.min() / (np.mean(errors[:, :, 0] ** 2, axis=1).min() + 1e-24)
    independent = span / min(tried / 2, 3 * growth)
    weights = shares(-independent / 2 * np.log(losses) - [0, 0, _DOUBT])
    # The weight is for a recurrence like those that were tried, and a new fit can go wild.
    final = forecasts(np.array([N]), steps)[:, 0]
    leash = 2 * np.abs(tries[2] - tries[0]).max() * steps / tried
    final[2] = final[2].clip(final[0] - leash, final[0] + leash)
    errors = np.tensordot(weights, errors, 1)
    return Blend(weights @ final, errors, span, round(float(weights[2]), 2))
