"""Axes to draw on, and labels that stay plain text."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ssaref._text import printable
from ssaref.errors import InputError

AnyAxes: TypeAlias = Axes | Iterable[Axes] | np.ndarray[Any, Any]

GREY = "0.65"
_LONGEST_LABEL = 48
_MOST_PANELS = 100


def new_figure(width: float, height: float) -> Figure:
    """A pyplot figure. pyplot picks a display, so it is loaded only when no axes were given."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def one_axes(ax: Axes | None, size: tuple[float, float] = (8, 3.5)) -> Axes:
    """The caller's axes, or new ones."""
    return new_figure(*size).add_subplot() if ax is None else ax


def many_axes(
    axes: AnyAxes | None, count: int, columns: int, size: tuple[float, float]
) -> list[Axes]:
    """The first `count` of the caller's axes, or a new grid with panels of that `size`."""
    if axes is not None:
        given = np.ravel(np.array([axes] if isinstance(axes, Axes) else list(axes), dtype=object))
        if len(given) < count:
            raise InputError(f"this plot has {count} panels, and {len(given)} axes were given")
        return list(given[:count])
    if count > _MOST_PANELS:
        raise InputError(
            f"{count} panels will not be legible: draw at most {_MOST_PANELS} at a time"
        )
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(size[0] * columns, size[1] * rows)
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def label(text: object) -> str:
    """Users' text, printable and short enough to leave room for the plot."""
    shown = printable(text)
    return shown if len(shown) <= _LONGEST_LABEL else shown[: _LONGEST_LABEL - 1] + "…"


def write(artist: Text, text: object) -> None:
    """Show users' text as it is: no dollar sign starts a formula."""
    artist.set(text=label(text), parse_math=False, usetex=False)


def title(ax: Axes, text: object) -> None:
    """A small title at the left."""
    write(ax.set_title("", loc="left", fontsize="medium"), text)


def legend(ax: Axes, entries: Sequence[tuple[Artist, object]]) -> None:
    """A legend above the axes at the right, where it hides no data."""
    # The labels go in afterwards, since matplotlib drops one that starts with an underscore.
    box = ax.legend(
        [artist for artist, _ in entries],
        ["-"] * len(entries),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=min(len(entries), 5),
        frameon=False,
        fontsize="small",
        borderpad=0,
        borderaxespad=0.3,
        handlelength=1.6,
        columnspacing=1.2,
    )
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        write(text, name)
    for handle in box.get_lines():
        handle.set_linewidth(max(handle.get_linewidth(), 1.5))
