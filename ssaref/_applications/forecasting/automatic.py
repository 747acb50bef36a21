"""`forecast`: a forecast and its band, with nothing to choose."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from ssaref._applications.forecasting.blend import HISTORY, ORIGINS, REACH, Blend, blend
from ssaref._applications.forecasting.series import Period, read_series
from ssaref._core.decompose import parts_for
from ssaref._data.geometry import binary_scale
from ssaref._data.kinds import Kind
from ssaref._data.validation import check_integer, check_level
from ssaref._model.band import half_widths
from ssaref._model.outliers import describe
from ssaref._model.scale import Power
from ssaref._model.seasons import Seasons
from ssaref._model.series import SeriesModel
from ssaref._runtime.progress import progress_of
from ssaref._runtime.threads import serial_blas
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Overrides, Settings
from ssaref._text import count, plain
from ssaref.errors import InputError
from ssaref.protocols import Array


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """An automatic forecast with its band. Made by `forecast`.

    Attributes
    ----------
    estimate
        The new points, in the kind of the data. Their times are continued.
    lower, upper
        The ends of a band that holds each coming value with a chance of about `level`.
    level : float
    model : str
        What was chosen, for people to read: a line for each column.
    """

    estimate: Any
    lower: Any
    upper: Any
    level: float
    model: str

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.estimate.shape))
        return f"<Forecast of {size} points: {plain(self.model, 200)}>"


def forecast(
    data: Any,
    steps: int,
    period: Period = None,
    level: float = 0.95,
    *,
    dim: Hashable = None,
    **settings: Unpack[Overrides],
) -> Forecast:
    """Forecast a series, with a band, and choose everything else from the data.

    Outliers are replaced, and a scale is chosen. SSA's season on a smoothed level, SSA's recurrence
    and the conditional mean are then blended at each step, by the errors that they make on the
    later part of the data. The band comes from the same errors. For the textbook method, see
    `Decomposition.forecast`.

    Parameters
    ----------
    data : array-like, Series, DataFrame, DataArray or tensor
        Three or more evenly spaced points, with no gap. Each column is forecast on its own.
    steps : int
        How many new points.
    period : float or list of float, optional
        The length of the season in steps, or of each season; 1 for none. The default is what the
        dates suggest and the data bear out, and any other period that stands out in the data.
    level : float
        The share of the coming values that the band should hold.
    dim : str, optional
        The time dimension of a DataArray, as for `decompose`.
    **settings
        Settings for this call alone. See `Settings`.

    Examples
    --------
    >>> f = forecast([10, 20, 30, 20] * 6, steps=4)
    >>> f.estimate.round(6)
    array([10., 20., 30., 20.])
    """
    values, kind, seasons = read_series(data, period, dim)
    steps, level = check_integer("steps", steps, 1), check_level(level)
    parts = parts_for(kind, settings)
    require_steps(parts.settings, len(values), steps, values[0].size)
    # Dates that cannot be continued are refused before the work.
    ahead = kind.rows(len(values), len(values) + steps)
    one = partial(forecast_one, steps=steps, seasons=seasons, level=level, parts=parts, kind=kind)
    rows, lines = each_column(one, values, kind, parts, "Forecasting")
    estimate, lower, upper = map(ahead.like, rows)
    return Forecast(estimate, lower, upper, level, lines)


def each_column(
    work: Callable[[Array], tuple[Array, str]], values: Array, kind: Kind, parts: Parts, label: str
) -> tuple[Array, str]:
    """The rows that some work gives for each column, side by side; and a line for each column."""
    columns, results, lines = values.reshape(len(values), -1).T, [], []
    with serial_blas(), progress_of(parts.settings, label, "series", len(columns)) as advance:
        for j, x in enumerate(columns):
            rows, line = work(x)
            results.append(rows)
            lines.append(f"column {plain(kind.column(j))}: {line}" if len(columns) > 1 else line)
            advance(1)
    # Some devices hold no float64.
    table = np.stack(results, axis=-1).astype(parts.settings.dtype if kind.device else float)
    return table.reshape(len(table), -1, *values.shape[1:]), "\n".join(lines)


def require_steps(settings: Settings, N: int, steps: int, columns: int) -> None:
    """Each step has a term of each smoother, and each that is tried has several for each origin."""
    needed = 8 * (steps * (150 + 8 * columns) + 24 * ORIGINS * min(steps, N // 2))
    settings.require_memory(needed, f"a forecast of steps={steps}", "ask for fewer steps")


def forecast_one(
    data: Array, steps: int, seasons: Seasons, level: float, parts: Parts, kind: Kind
) -> tuple[Array, str]:
    """The rows estimate, lower and upper for one series, and what was chosen."""
    start = len(data) - seasons.history(len(data), max(HISTORY, 20 * steps))
    unit = binary_scale(data[start:])
    model = SeriesModel(data[start:] / unit, seasons)
    found = blend(model, steps, parts)
    free, centre = found.estimate, held(model.values, model.scale, found)
    # A forecast that had to be held is in doubt by as much again.
    widths = half_widths(found.errors, found.span, steps, level, binary_scale(model.values))
    widths += np.abs(centre - free)
    with np.errstate(over="ignore"):
        band = model.scale.back(np.array([centre, centre - widths, centre + widths])) * unit
    if not np.isfinite(band[0]).all():
        raise InputError("the forecast overflows float64: rescale the data")

    names = "a smoothed level", "SSA's recurrence", "the conditional mean"
    shares = zip(names, found.shares, strict=True)
    methods = ", ".join(f"{name} ({share:.0%})" for name, share in shares if share >= 0.005)
    line = findings(model, seasons, kind, methods, start)
    if (centre != free).any():
        line += f"; held at its limit from step {np.argmax(centre != free) + 1}"
    return np.nan_to_num(band), line


def findings(model: SeriesModel, seasons: Seasons, kind: Kind, method: str, start: int = 0) -> str:
    """What was chosen for a series whose first point is at the position `start`."""
    found = f"a season of {_periods(model.periods)}" if model.periods else "no season"
    notes = [f"{found}, on {model.scale}", method]
    if unused := [p for p in seasons.given or () if p not in model.periods]:
        notes.append(f"too short for a season of {_periods(unused)}, which needs two cycles")
    if model.outliers.any():
        notes.append(f"replaced {describe(model.outliers, kind, start)}")
    if len(steps := np.flatnonzero(model.steps)):
        place = kind.locate((start + int(steps[-1]),))
        notes.append(f"allowed for {count(len(steps), 'step')} in the level, the last at {place}")
    return "; ".join(notes)


def held(x: Array, scale: Power, found: Blend) -> Array:
    """The estimate within reach of the data, and of their sign."""
    reach = x.min() - REACH * np.ptp(x), x.max() + REACH * np.ptp(x)
    return found.estimate.clip(*scale.forward(np.maximum(reach, scale.floor)))


def _periods(periods: Sequence[float]) -> str:
    words = " and ".join(f"{round(period, 2):g}" for period in periods)
    return f"period{'s' * (len(periods) > 1)} {words}"
