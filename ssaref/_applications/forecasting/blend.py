"""The automatic forecast of one series: four methods, weighed at each step by their past errors."""

import math
from dataclasses import dataclass

import numpy as np

from ssaref._applications.forecasting.cycles import continue_cycles
from ssaref._applications.forecasting.level import smooth
from ssaref._applications.forecasting.season import season
from ssaref._data.geometry import Integers
from ssaref._model.series import SeriesModel, window_for
from ssaref._model.window import WindowModel, kernels_for, standardized
from ssaref._settings.parts import Parts
from ssaref.protocols import Array

HISTORY = 10_000  # The latest points that are used, unless the steps or a season call for more.
ORIGINS = 96  # From which the methods are tried, at the most.
REACH = 9  # How far a forecast may leave the data's range, in such ranges.
_FITS = 2  # Among the origins. Between fits, a method sees new points and keeps its parameters.
# The logs of the odds against each method; and more, for one that has much to learn, over the span.
_DOUBTS, _SHORT_DOUBTS = np.c_[[0, 0.5, 4, 0]], np.c_[[0, 0, 80, 80]]
_HALF_TRUSTED = 40  # A span whose errors count for half. These three are fitted to M3.


@dataclass(frozen=True, eq=False)
class Blend:
    """A forecast, and the errors of the same blend from origins in the last `span` points.

    `shares` are the mean weights of the smoothers, of the recurrence and of the window's model.
    """

    estimate: Array
    errors: Array
    span: int
    shares: Array


def blend(model: SeriesModel, steps: int, parts: Parts, direction: int = 1) -> Blend:
    """Continue the regular series, forwards or with -1 backwards.

    The methods are Theta and a damped trend, each with SSA's season; SSA's recurrence; and the
    conditional mean, which starts where the data end.
    """
    from scipy.special import softmax

    latest = max(HISTORY, 20 * steps, math.ceil(6 * max(model.periods, default=0)))
    # SSA sees steady growth best from the data's own zero, unless so far an offset costs digits.
    y, periods = model.regular[::direction][-latest:], model.periods
    N, spread, longest = len(y), float(np.ptp(y)), max(periods, default=0)
    zero = np.clip(model.scale.zero, y.min() - REACH * spread, y.max() + REACH * spread)
    y = (y - zero) / (spread or 1)

    def forecasts(origins: Integers, steps: int) -> Array:
        """Each method's, from one fit to what the first origin knows."""
        known, last = origins[0], origins[-1]
        cycle = season(y[:known], periods, last + steps, parts)
        smoothed = smooth(y[:last] - cycle[:last], known, origins, steps)
        smoothed += cycle[origins[:, None] + np.arange(steps)]
        window = (window_for(np.zeros(known, bool), periods),)
        fitted = WindowModel.fit(standardized(y[:known])[0], window, kernels_for(window, periods))
        recurred = continue_cycles(y, known, origins, steps, longest, parts)
        return np.array([*smoothed, recurred, fitted.ahead(y, origins, steps)])

    # The first fit has half of the data or more, and two cycles if that leaves a sixth to try.
    span = min(N // 2, max(300, 20 * steps, round(3 * longest)))
    span = min(span, max(N - math.ceil(2 * longest), N // 6, 1))
    origins = np.linspace(N - span, N - 1, min(span, ORIGINS)).round().astype(np.intp)
    tried = min(steps, span)
    truth = np.append(y, np.full(tried, np.nan))[origins[:, None] + np.arange(tried)]
    folds = np.array_split(origins, min(_FITS, span))
    tries = np.hstack([forecasts(fold, tried) for fold in folds])
    errors = truth - tries
    weights = softmax(_support(errors, span) - _DOUBTS - _SHORT_DOUBTS / span, axis=0)

    # The weights are for methods like those that were tried, and a new fit can go wild.
    final = forecasts(np.array([N]), steps)[:, 0]
    leash = 2 * np.abs(tries[2:] - tries[0]).max(axis=(1, 2))[:, None] * steps / tried
    final[2:] = final[2:].clip(final[0] - leash, final[0] + leash)
    ahead = weights[:, np.minimum(np.arange(steps), tried - 1)]
    estimate, errors = (ahead * final).sum(axis=0), (weights[:, None] * errors).sum(axis=0)
    shares = np.add.reduceat(ahead.mean(axis=1), [0, 2, 3])
    return Blend(zero + spread * estimate, spread * errors, span, shares)


def _support(errors: Array, span: int) -> Array:
    """The log likelihood of each method at each step, from errors by method, origin and step."""
    from scipy.optimize import isotonic_regression

    squares, steps = np.nanmean(errors**2, axis=1) + 1e-24, np.arange(1, errors.shape[2] + 1)
    least = isotonic_regression(squares.min(axis=0)).x
    # Each of some steps is judged with those within a factor of about three.
    knots = np.geomspace(1, len(steps), 24)
    near = np.exp(-np.square(np.log(knots / np.c_[steps])) / 2)
    near *= np.c_[np.sum(~np.isnan(errors[0]), axis=0) / steps]
    near /= near.sum(axis=0)
    # Errors that grow with the step are shared by neighbouring origins, and count as fewer.
    shared = np.minimum(steps @ near, 4 * np.maximum(least / least[0] @ near, 1))
    count = span / shared * span / (span + _HALF_TRUSTED)
    return np.array(
        [np.interp(steps, knots, row) for row in -count / 2 * np.log(squares / least @ near)]
    )
