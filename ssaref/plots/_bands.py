"""Forecasts and bootstrap bands, over the data."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ssaref._applications.forecasting.automatic import Forecast
from ssaref._applications.resampling.bootstrap import Band
from ssaref._data.validation import check_integer
from ssaref._factors.forecast import ends_of
from ssaref.errors import InputError
from ssaref.plots._canvas import GREY, legend, one_axes
from ssaref.plots._curves import MOST_CHANNELS, Curves, draw_over, outline

_BANDED = Band, Forecast


def forecast(
    data: Any,
    forecast: Any,
    *,
    history: int | None = None,
    dim: Hashable = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the end of the data and a forecast of it.

    Parameters
    ----------
    data : series or channels
        The data that were forecast, in the same kind: with their dates, if they had any.
    forecast : series, channels, Forecast or Band
        From `ssaref.Decomposition.forecast`, or from `ssaref.forecast` or
        `ssaref.bootstrap_forecast`, whose band is shaded.
    history : int, optional
        How many points of the data to show. The default is five times the forecast's length, and
        100 at least.
    dim : str, optional
        The time dimension of a DataArray, as for `ssaref.decompose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    past = Curves.of(data, dim=dim)
    steps = len(_read(forecast, past).times)
    history = max(5 * steps, 100) if history is None else check_integer("history", history, 1)
    # A band comes from complete data, so any gaps in these were filled for it.
    start = len(past.times) if isinstance(forecast, _BANDED) else ends_of(~np.isnan(past.values))
    ax = _draw(past.last(history), forecast, "forecast", start, ax)
    ax.axvline(past.times[-1], color=GREY, linewidth=0.6, linestyle=":")
    return ax


def band(data: Any, band: Band, *, dim: Hashable = None, ax: Axes | None = None) -> Axes:
    """Draw a reconstruction and its bootstrap band over the data.

    Parameters
    ----------
    data : series or channels
        The data that the band came from, in the same kind.
    band : Band
        The result of `ssaref.bootstrap`.
    dim : str, optional
        The time dimension of a DataArray, as for `ssaref.decompose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    return _draw(Curves.of(data, dim=dim), band, "estimate", 0, ax)


def _read(result: Any, data: Curves, start: Any = 0) -> Curves:
    """A result, or its estimate, along the time dimension of its data."""
    result = result.estimate if isinstance(result, _BANDED) else result
    return Curves.of(result, start, dim=data.dim if hasattr(result, "dims") else None)


def _draw(data: Curves, result: Any, name: str, start: Any, ax: Axes | None) -> Axes:
    estimate = _read(result, data, start)
    dated = [curves.times.dtype.kind == "M" for curves in (data, estimate)]
    if len(data.names) != len(estimate.names) or dated[0] != dated[1]:
        raise InputError(
            f"the {name} does not have the data's channels and dates: give the data that it came "
            "from, in the same kind"
        )
    ax = one_axes(ax)
    entries = draw_over(ax, data, estimate, name)
    if isinstance(result, _BANDED):
        bounds = (
            _read(side, data).values.T[:MOST_CHANNELS] for side in (result.lower, result.upper)
        )
        shades = [
            _shade(ax, estimate.times, lower, upper, f"C{j}")
            for j, (lower, upper) in enumerate(zip(*bounds, strict=True))
        ]
        entries.append((shades[0], f"{100 * result.level:g}% band"))
    legend(ax, entries)
    return ax


def _shade(ax: Axes, times: Any, lower: Any, upper: Any, colour: str) -> Artist:
    kept = np.union1d(outline(lower), outline(upper))
    # The edge shows a band of one point, which has no area.
    edge = 6 if len(kept) == 1 else 0
    return ax.fill_between(
        times[kept], lower[kept], upper[kept], color=colour, alpha=0.3, linewidth=edge, zorder=2.5
    )
