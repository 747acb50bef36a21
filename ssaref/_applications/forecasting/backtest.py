"""`backtest`: forecast stretches of the past from what came before them, and score the errors."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ssaref._applications.forecasting.automatic import forecast_one, require_steps
from ssaref._applications.forecasting.blend import HISTORY
from ssaref._applications.forecasting.series import Period, read_series
from ssaref._applications.resampling.bootstrap import bootstrap_forecast
from ssaref._core.decompose import decompose, parts_for
from ssaref._data.geometry import Integers, binary_scale
from ssaref._data.kinds import Kind
from ssaref._data.validation import Group, check_choice, check_integer, check_level, is_series
from ssaref._factors.forecast import METHODS
from ssaref._model.series import SeriesModel, require_model
from ssaref._runtime.progress import progress_of
from ssaref._runtime.threads import serial_blas
from ssaref._settings.settings import Overrides, Settings
from ssaref._text import count
from ssaref.errors import InputError, amended
from ssaref.protocols import Array


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """How forecasts from the past turned out. Made by `backtest`.

    Each dict has the keys "forecast"; "naive", which repeats the last value; and "seasonal naive",
    which repeats the last season.

    Attributes
    ----------
    origins : array of int
        How many points each forecast had seen.
    errors : dict of arrays of shape (origins, steps)
        Each value less its forecast, or NaN where the value is missing.
    mae, rmse : dict of float
        The mean absolute error, and the root of the mean squared error.
    mase : dict of float
        `mae` over that of the seasonal naive forecast of one step, before the last origin. It is
        NaN if that is 0.
    coverage : dict of float
        The share of the values inside the band.
    period : int
        That of the seasonal naive forecast: the series' period that did best, or 1 if it has none.
    level : float
    """

    origins: Integers
    errors: dict[str, Array]
    mae: dict[str, float]
    rmse: dict[str, float]
    mase: dict[str, float]
    coverage: dict[str, float]
    period: int
    level: float

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {error:.4g}" for name, error in self.mae.items())
        origins = count(len(self.origins), "origin")
        return (
            f"<Backtest from {origins}: mean absolute error of {errors}; "
            f"{self.coverage['forecast']:.0%} in the {100 * self.level:g}% band>"
        )


def backtest(
    data: Any,
    steps: int,
    window: int | None = None,
    group: Group | Mapping[Any, Group] | None = None,
    method: str | None = None,
    *,
    origins: int = 10,
    period: Period = None,
    level: float = 0.95,
    dim: Hashable = None,
    **settings: Unpack[Overrides],
) -> Backtest:
    """Forecast from several points in the past, each time from the data before it alone.

    Parameters
    ----------
    data : array-like, Series, DataArray or tensor
        One series. At each origin its gaps are filled from the points before that origin alone,
        and a missing value is not scored.
    steps : int
        The length of each forecast.
    window, group, method : optional
        With none of these, `forecast` is tested. With any, it is `Decomposition.forecast`, with
        the band of `bootstrap_forecast`. The others then default to half of the known points,
        their automatic groups and "recurrent".
    origins : int
        The most forecasts to make. The last ends with the data. They start `steps` apart, or
        closer where the first would otherwise see under half of the data.
    period, level, dim
        As for `forecast`.
    **settings
        Settings for this call alone. See `Settings`.

    Examples
    --------
    >>> test = backtest(np.arange(40), steps=3, origins=2)
    >>> test.origins, round(test.mae["forecast"], 6), test.mae["naive"]
    (array([34, 37]), 0.0, 2.0)
    """
    values, kind, seasons = read_series(data, period, dim, gaps=True)
    if not is_series(values.shape):
        raise InputError(
            f"the data have {values.shape[1]} columns, and a backtest takes one: test each in turn"
        )
    x, steps, level = values.ravel(), check_integer("steps", steps, 1), check_level(level)
    fewest = 3 if window is None else check_integer("window", window, 2) + 1
    starts = _origins(len(x), steps, check_integer("origins", origins, 1), fewest)
    automatic = window is None and group is None and method is None
    way = check_choice("method", "recurrent" if method is None else method, METHODS)
    parts = parts_for(kind, settings)
    chosen = vars(parts.settings)

    truth = x[starts[:, None] + np.arange(steps)]
    if np.isnan(truth).all() or np.sum(~np.isnan(x[: starts[0]])) < 3:
        raise InputError(
            f"the gaps leave too little before point {starts[0]} to forecast from, or nothing "
            "after it to score: cut off the missing ends, or ask for other origins"
        )
    unit = binary_scale(x[~np.isnan(x)])

    def predict(past: Array) -> list[Array]:
        """The band of the forecast, and of a naive one for each lag."""
        if np.isnan(past).any():
            past = np.where(np.isnan(past), SeriesModel(past / unit, seasons).values * unit, past)
        naive = [_naive(past / unit, steps, lag, level) * unit for lag in [1, *lags]]
        if automatic:
            return [forecast_one(past, steps, seasons, level, parts, Kind())[0], *naive]
        members = decompose(past, window, **chosen).auto_groups() if group is None else group
        if group is None and not members:
            raise InputError("no trend or cycle stands out from the noise: give a group")
        band = bootstrap_forecast(past, window, members, steps, way, level=level, **chosen)
        return [np.array([band.estimate, band.lower, band.upper]), *naive]

    with serial_blas():
        require_steps(parts.settings, len(x), steps, 1)
        require_model(parts.settings, np.isnan(x if np.isnan(x).any() else x[-HISTORY:]))
        what = f"a backtest of steps={steps} from {len(starts)} origins"
        parts.settings.require_memory(8 * 24 * steps * len(starts), what, "ask for fewer")
        periods = SeriesModel(x[-seasons.history(len(x)) :] / unit, seasons).periods
        lags = [lag for p in periods if (lag := round(p)) < starts[0]] or [1]
        ours, naive, *seasonal = _rolled(predict, x, starts, parts.settings)
    best = np.argmin([np.nanmean(np.abs(truth / unit - band[0] / unit)) for band in seasonal])
    bands, lag = {"forecast": ours, "naive": naive, "seasonal naive": seasonal[best]}, lags[best]

    known, errors = ~np.isnan(truth), {name: truth - band[0] for name, band in bands.items()}
    mae = {name: float(np.abs(e[known] / unit).mean()) * unit for name, e in errors.items()}
    rmse = {name: math.hypot(*e[known]) / math.sqrt(known.sum()) for name, e in errors.items()}
    moves = np.abs(x[lag : starts[-1]] / unit - x[: starts[-1] - lag] / unit)
    usual = float(np.nansum(moves) / max(np.sum(~np.isnan(moves)), 1)) * unit
    mase = {name: error / (usual or math.nan) for name, error in mae.items()}
    coverage = {
        name: float(np.mean(((lower <= truth) & (truth <= upper))[known]))
        for name, (_, lower, upper) in bands.items()
    }
    return Backtest(starts, errors, mae, rmse, mase, coverage, lag, level)


def _origins(N: int, steps: int, most: int, fewest: int) -> Integers:
    last = N - steps
    if last < fewest:
        raise InputError(
            f"steps={steps} leaves {max(last, 0)} of the {N} points to forecast from, and {fewest} "
            "are needed: choose fewer steps" + ", or a shorter window" * (fewest > 3),
            argument="steps",
        )
    first = min(last, max(last - (most - 1) * steps, N // 2, fewest))
    return np.linspace(first, last, min(most, last - first + 1)).round().astype(np.intp)


def _rolled(
    predict: Callable[[Array], list[Array]], x: Array, starts: Integers, settings: Settings
) -> Array:
    """For each forecast, its estimates, lower ends and upper ends, with a row for each origin."""
    bands = []
    with progress_of(settings, "Backtesting", "origins", len(starts)) as advance:
        for start in starts:
            try:
                bands.append(predict(x[:start]))
            except InputError as error:
                raise amended(error, f"with the first {start} points, ") from None
            advance(1)
    return np.stack(bands, axis=2)


def _naive(x: Array, steps: int, lag: int, level: float) -> Array:
    """Repeat the last `lag` points. The band is that of a normal random walk."""
    from scipy.special import ndtri

    seasons, places = np.divmod(np.arange(steps), lag)
    estimate, variance = x[places - lag], np.mean(np.square(x[lag:] - x[:-lag]))
    widths = ndtri((1 + level) / 2) * np.sqrt(variance * (seasons + 1))
    return np.array([estimate, estimate - widths, estimate + widths])
