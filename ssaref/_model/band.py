"""The width of a band, from the errors that forecasts made on points that they had not seen."""

import math

import numpy as np

from ssaref.protocols import Array

# Errors from a short span flatter a real series, whose ways change. Both are fitted to M3.
_EXTRA_DEGREES, _FLATTERY = 3, 4
_ROUNDING = 1e-12  # The least half of a band, as a share of the data's size.


def half_widths(errors: Array, span: int, steps: int, level: float, size: float) -> Array:
    """One for each step. `errors` has a row for each origin in a `span`, and NaN past the data."""
    from scipy.optimize import isotonic_regression
    from scipy.special import stdtrit

    # Few origins see the furthest steps, so the errors there are extrapolated.
    squares = np.square(errors[:, : max(1, span // 2)] / size)
    counts, seen = np.sum(~np.isnan(squares), axis=0), squares.shape[1]
    variances = isotonic_regression(np.nanmean(squares, axis=0), weights=counts).x
    growth = variances / variances[0] if variances[0] else np.ones(seen)
    # The variance grows as a power of the step: 0 for noise, 1 for a random walk, which is also
    # the guess where few steps are seen.
    power = min(2, (math.log(growth[-1]) + 1) / (math.log(seen) + 1))
    ahead = np.arange(1, steps + 1)
    nearest, further = np.minimum(ahead, seen) - 1, np.maximum(ahead / seen, 1) ** power
    variances = variances[nearest] * further * (1 + _FLATTERY / span)
    # Neighbouring origins share their surprises for about as many steps as the variance has grown.
    # And a method that is biased for a while repeats even its first step's error.
    first = errors[:, 0] / size
    memory = max(float(first[1:] @ first[:-1]) / (first @ first or 1), 0)
    most = len(first) * max(1 - memory, 0) / (1 + memory)
    independent = np.minimum(span / np.minimum(growth[nearest] * further, ahead), most)
    widths: Array = -stdtrit(_EXTRA_DEGREES + independent, (1 - level) / 2) * np.sqrt(variances)
    return (widths + _ROUNDING) * size
