"""What a column of labels is as a time axis: even, or else what is wrong with it, and where."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ssaref._data.time_axis.clocks import steady_clock
from ssaref._data.time_axis.grid import Spacing, UnevenError
from ssaref._data.time_axis.labels import noun, show
from ssaref._data.time_axis.spacing import find_spacing
from ssaref._text import count, listing

Fault = Literal["undated", "stacked", "repeated", "reversed", "shuffled", "uneven", "absent"]

# With this share of its labels repeated, a table holds several series. Two of a length have half.
_STACKED = 1 / 3


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What `diagnose` found.

    Attributes
    ----------
    times : pandas.Index
        The labels in the order given, but by one clock, and less a logger's jitter.
    fault : str or None
        The first of `Fault` that applies. Holidays and changes of the clocks are no fault.
    row : int
        Where the fault first shows.
    spacing : Spacing or None
        The grid, if there are two labels or more and no worse fault than "absent".
    notes : tuple of str
        How `times` differ from the labels given.
    """

    times: pd.Index
    fault: Fault | None = None
    row: int = 0
    spacing: Spacing | None = None
    notes: tuple[str, ...] = ()

    def problem(
        self,
        labels: pd.Index,
        where: Callable[[int], str],
        restore: Callable[[pd.Index], pd.Index] = pd.Index,
    ) -> str:
        """Say the fault, in the caller's own labels and names for rows. The way out is theirs."""
        i, times, word = self.row, self.times, noun(self.times)
        follows = f"{show(labels[i])} follows {show(labels[i - 1])}"
        if self.fault == "undated":
            return f"{where(i)}: the {word} is missing or infinite"
        if self.fault in ("stacked", "repeated"):
            return (
                f"{where(i)}: the {word} {show(labels[i])} repeats "
                f"{where(int(np.argmax(times == times[i])))} "
                f"({count(len(times) - times.nunique(), 'repeat')} in all)"
                + (", as if several series were stacked" if self.fault == "stacked" else "")
            )
        if self.fault == "reversed":
            return f"{where(i)}: the {word}s run newest first, as {follows}"
        if self.fault == "shuffled":
            return f"{where(i)}: the {word}s are out of order, as {follows}"
        if self.spacing is None:
            return f"{where(i)}: {follows}, which breaks the even spacing of the {word}s"
        rows, lengths = self.spacing.gaps()
        starts, total = self.spacing.positions[rows[:5] - 1] + 1, int(lengths.sum())
        first = [a + np.arange(min(n, 5)) for a, n in zip(starts, lengths, strict=False)]
        absent = restore(self.spacing.label(np.concatenate(first)[:5]))
        return (
            f"{count(total, word)} absent from the series ({self.spacing.description}), the first "
            f"before {where(i)}: {listing([*map(show, absent)], total)}"
        )


def diagnose(times: pd.Index) -> Diagnosis:
    """Examine dates, durations, int64 or float64 numbers, as `as_times` gives them."""
    undated = ~np.isfinite(times) if times.dtype.kind == "f" else times.isna()
    if undated.any():
        return Diagnosis(times, "undated", int(undated.argmax()))
    found = _examine(times)
    if found.fault and (local := steady_clock(times)):
        steady, changes = local
        note = (
            f"the clocks changed for summer time at {listing([*map(show, changes)], most=2)}, so "
            "all times are given by the latest clock"
        )
        found = _examine(steady)
        return replace(found, notes=(note, *found.notes))
    return found


def _examine(times: pd.Index) -> Diagnosis:
    if len(times) < 2:
        return Diagnosis(times)
    if (backward := np.asarray(times[1:] <= times[:-1])).any():
        if (repeated := times.duplicated()).any():
            stacked = repeated.mean() >= _STACKED and repeated.sum() > 2
            return Diagnosis(times, "stacked" if stacked else "repeated", int(repeated.argmax()))
        row = int(backward.argmax()) + 1
        return Diagnosis(times, "reversed" if backward.all() else "shuffled", row)
    try:
        steady, spacing = find_spacing(times)
    except UnevenError as error:
        return Diagnosis(times, "uneven", error.position)
    notes = () if steady is times else (f"{count(int(np.sum(steady != times)), 'time')} rounded",)
    found = Diagnosis(steady.rename(times.name), spacing=spacing, notes=notes)
    rows = spacing.gaps()[0]
    return replace(found, fault="absent", row=int(rows[0])) if len(rows) else found


def is_even(times: pd.Index) -> bool:
    """Whether the labels fill a grid, in whatever order and however often each occurs."""
    return diagnose(times.unique().sort_values()).fault is None
