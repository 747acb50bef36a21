"""`split`: a trend, a season and a residual, with nothing to choose.

The trend is SSA's component for the constant vector, at a window of one season. That is least exact
at the ends, so the series is first continued both ways by the automatic forecast.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ssaref._applications.forecasting.automatic import each_column, findings, held
from ssaref._applications.forecasting.blend import blend
from ssaref._applications.forecasting.season import season
from ssaref._applications.forecasting.series import Period, read_series
from ssaref._core.decompose import parts_for
from ssaref._data.geometry import binary_scale
from ssaref._model.scale import Power
from ssaref._model.series import SeriesModel, require_model
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Overrides
from ssaref._text import plain
from ssaref.protocols import Array


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """Three parts that add up to the data, each in their shape and kind. Made by `split`.

    Attributes
    ----------
    trend
        The level, averaged over a season. A sudden step stays sharp.
    season
        What repeats, about that level. It may grow and change slowly, and is 0 if there is none.
    residual
        The rest, with the outliers in it.
    model : str
        What was chosen, for people to read: a line for each column.
    """

    trend: Any
    season: Any
    residual: Any
    model: str

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.trend.shape))
        return f"<Split of {size} points: {plain(self.model, 200)}>"


def split(
    data: Any, period: Period = None, *, dim: Hashable = None, **settings: Unpack[Overrides]
) -> Split:
    """Split a series into its trend, its season and a residual.

    Parameters
    ----------
    data : array-like, Series, DataFrame, DataArray or tensor
        Three or more evenly spaced points, with no gap. Each column is split on its own.
    period, dim
        As for `forecast`.
    **settings
        Settings for this call alone. See `Settings`.

    Examples
    --------
    >>> parts = split(np.arange(24) + np.tile([0, 4, 0, -4], 6))
    >>> parts.trend[-4:].round(3), parts.season[-4:].round(3) + 0
    (array([20., 21., 22., 23.]), array([ 0.,  4.,  0., -4.]))
    """
    values, kind, seasons = read_series(data, period, dim)
    parts = parts_for(kind, settings)
    require_model(parts.settings, np.isnan(values).reshape(len(values), -1))

    def split_one(x: Array) -> tuple[Array, str]:
        unit = binary_scale(x)
        model = SeriesModel(x / unit, seasons)
        trend, cycle, window = _trend_and_season(model, parts)
        rows = np.array([trend, cycle, x / unit - trend - cycle]) * unit
        return rows, findings(model, seasons, kind, f"a trend over {window:.4g} points")

    rows, lines = each_column(split_one, values, kind, parts, "Splitting")
    trend, cycle, residual = map(kind.like, rows)
    return Split(trend, cycle, residual, lines)


def _trend_and_season(model: SeriesModel, parts: Parts) -> tuple[Array, Array, float]:
    """Both in the data's units; and the trend's window."""
    N, periods, scale = len(model.values), model.periods, model.scale
    if scale.middle is None:  # A line that nears 0 goes on through it, or its end would bend.
        scale = Power(1)
    window: float = max(2, round(math.sqrt(N)))
    if periods:  # One season, unless that is very short for so many points.
        window = periods[-1] * max(1, window // (4 * periods[-1]))
    steps = math.ceil(window) - 1
    before, after = (held(model.values, scale, blend(model, steps, parts, way)) for way in (-1, 1))
    y, shifts = np.r_[before[::-1], model.regular, after], np.pad(model.shifts, steps, "edge")
    level = scale.forward(_smoothed(scale.back(y), window))
    # The season is found on the scale, where it is steadiest, and then given the level's size.
    around = np.pad(_smoothed(y, window), steps, "edge") + shifts
    cycle = scale.back(around + season(y, periods, len(y), parts)) - scale.back(around)
    trend = np.maximum(scale.back(level + model.shifts), model.scale.floor)
    return trend, cycle[steps:-steps] - _smoothed(cycle, window), window


def _smoothed(y: Array, window: float) -> Array:
    """The mean of the means of the windows that hold each point, where those are all whole."""
    from scipy.fft import irfft, next_fast_len, rfft

    box, size = np.minimum(window - np.arange(window), 1) / window, next_fast_len(len(y), True)
    means = irfft(rfft(y - y[0], size) * np.abs(rfft(box, size)) ** 2, size) + y[0]
    return np.asarray(means[len(box) - 1 : len(y) - len(box) + 1])
