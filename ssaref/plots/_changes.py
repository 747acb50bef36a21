"""The heterogeneity matrix, its detection functions and the change points."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from ssaref._applications.changes.hmatrix import HMatrix
from ssaref._data.validation import check_choice
from ssaref.errors import InputError
from ssaref.plots._canvas import legend, one_axes, title
from ssaref.plots._curves import Curves, label_dates

_MOST_PIXELS = 1000
# The row function runs under the diagonal one before a change, and under the column one after it.
_LOOKS: dict[str, dict[str, Any]] = {
    "row": {"color": "C0", "linewidth": 4, "alpha": 0.45, "zorder": 1.9},
    "column": {"color": "C1", "linewidth": 1.4, "linestyle": "--"},
    "diagonal": {"color": "C2", "linewidth": 1.2},
    "symmetric": {"color": "C3", "linewidth": 1.4, "linestyle": ":"},
}


def hmatrix(hmatrix: HMatrix, *, at: str = "end", ax: Axes | None = None) -> Axes:
    """Draw the H-matrix. It is bright where the base and test stretches differ in structure.

    Past 1,000 stretches, evenly spaced ones are drawn.

    Parameters
    ----------
    hmatrix : HMatrix
        The result of `ssaref.hmatrix`.
    at : {"end", "middle"}
        Where a stretch stands on its axis. At its end, it lines up with the detection functions.
        At its middle, the bright blocks meet at the time of a change.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    check_choice("at", at, ("end", "middle"))
    matrix, times = np.asarray(hmatrix), _curves(hmatrix).times
    dated = times.dtype.kind == "M"
    places = date2num(times) if dated else times  # type: ignore[no-untyped-call]
    half = (places[-1] - places[0]) / (len(places) - 1) / 2
    rows, columns = (slice(None, None, -(-side // _MOST_PIXELS)) for side in matrix.shape)

    def span(length: int) -> tuple[float, float]:
        first, last = places[length - 1], places[-1]
        if at == "middle":
            first, last = (places[0] + first) / 2, (places[-length] + last) / 2
        return first - half, last + half

    ax = one_axes(ax, (5.5, 4.5))
    image = ax.imshow(
        matrix[rows, columns],
        origin="lower",
        vmin=0,
        extent=(*span(hmatrix.test), *span(hmatrix.base)),
        aspect="auto",
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    ax.set(xlabel=f"{at} of the test stretch", ylabel=f"{at} of the base stretch")
    if dated:
        label_dates(ax.xaxis, 6)
        label_dates(ax.yaxis, 6)
    title(ax, "H-matrix")
    return ax


def detection(
    hmatrix: HMatrix,
    kind: str | Iterable[str] = ("row", "column", "diagonal", "symmetric"),
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw one or several detection functions. Each starts to rise at a change.

    The functions often coincide for a while, so each has its own dashes and width.

    Parameters
    ----------
    hmatrix : HMatrix
        The result of `ssaref.hmatrix`.
    kind : str or iterable of str
        Any of "row", "column", "diagonal" and "symmetric". The default is all four.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    functions = {
        name: hmatrix.detection(name) for name in ([kind] if isinstance(kind, str) else kind)
    }
    if not functions:
        raise InputError('no detection function was named: give a kind, such as "row"')
    ax = one_axes(ax)
    lines = [Curves.of(values).draw(ax, **_LOOKS[name])[0] for name, values in functions.items()]
    ax.set_ylim(bottom=0)
    ax.set_ylabel("heterogeneity")
    legend(ax, list(zip(lines, functions, strict=True)))
    return ax


def change_points(
    hmatrix: HMatrix, count: int = 3, level: float = 0.95, *, ax: Axes | None = None
) -> Axes:
    """Draw the series, with a line at each of its significant changes, labelled with the score.

    Parameters
    ----------
    hmatrix : HMatrix
        The result of `ssaref.hmatrix`.
    count, level
        As for `ssaref.HMatrix.change_points`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    points, curves = hmatrix.change_points(count, level), _curves(hmatrix)
    ax = one_axes(ax)
    curves.draw(ax, color="0.4")
    lines = [
        (ax.axvline(curves.times[point.position], color=f"C{3 + i}"), f"score {point.score:.3g}")
        for i, point in enumerate(points)
    ]
    title(ax, curves.names[0] if len(curves.names) == 1 else "data")
    if lines:
        legend(ax, lines)
    return ax


def _curves(hmatrix: HMatrix) -> Curves:
    return Curves.of(hmatrix.data, dim=hmatrix.dim)
