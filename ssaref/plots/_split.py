"""The trend, the season and the residual of a series."""

from collections.abc import Hashable
from dataclasses import replace

from matplotlib.axes import Axes

from ssaref._applications.forecasting.splitting import Split
from ssaref.plots._canvas import GREY, AnyAxes, legend, many_axes, title
from ssaref.plots._curves import Curves, draw_over


def split(result: Split, *, axes: AnyAxes | None = None, dim: Hashable = None) -> list[Axes]:
    """Draw the trend over the data, and under them the season and the residual.

    Columns share each panel; the first 10 are drawn.

    Parameters
    ----------
    result : Split
        The result of `ssaref.split`.
    axes : Axes or iterable of Axes, optional
        Where to draw: three axes, or one for the first panel alone. The default is a new pyplot
        figure.
    dim : str, optional
        The time dimension of a DataArray, as for `ssaref.decompose`.

    Returns
    -------
    list of matplotlib.axes.Axes
        The axes drawn on.
    """
    parts = result.trend, result.season, result.residual
    trend, season, residual = (Curves.of(part, dim=dim) for part in parts)
    data = replace(trend, values=trend.values + season.values + residual.values)
    top, *others = drawn = [axes] if isinstance(axes, Axes) else many_axes(axes, 3, 1, (9, 2.2))
    legend(top, draw_over(top, data, trend, "trend"))
    panels = (season, "season", "C1"), (residual, "residual", GREY)
    for ax, (curves, name, colour) in zip(others, panels, strict=False):
        curves.draw(ax, **({"color": colour} if len(curves.names) == 1 else {}))
        title(ax, name)
    return drawn
