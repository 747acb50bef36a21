"""Put rows on their even grid. Order, repeats and gaps change only when the caller says so."""

from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._data.time_axis import Spacing, UnevenError, find_spacing, show, steadied
from ssaref._text import count, listing
from ssaref.errors import InputError
from ssaref.tables._cells.numerals import Where
from ssaref.tables._formats.source import MAX_CELLS
from ssaref.tables._options import Options

_IGNORE = "--ignore-dates to take the rows as evenly spaced"
_CLOCK_CHANGE = "if the clocks changed then for summer time, give --ignore-dates"
# A grid emptier than this comes from a mistyped date, not from gaps.
_LEAST_FILLED = 0.1
# One emptier than this may skip nights or weekends by design.
_WELL_FILLED = 0.75


def regularize(
    frame: pd.DataFrame, where: Where, options: Options, notes: list[str], warnings: list[str]
) -> tuple[pd.DataFrame, str]:
    """Give the rows on their grid, and the grid's description. `notes` gets what was changed."""
    frame, rows = _in_order(frame, where, options, notes)
    index, noun = frame.index, _noun(frame.index)
    if len(index) < 2:
        return frame, ""

    def uneven(i: int, problem: str) -> InputError:
        return InputError(
            f"{where(rows[i])}: {show(frame.index[i])} follows {show(frame.index[i - 1])}, "
            f"{problem}: correct it, or give {_IGNORE}"
        )

    try:
        spacing = find_spacing(index)
    except UnevenError:
        try:
            spacing = find_spacing(index := steadied(index))
        except UnevenError as error:
            raise uneven(error.position, f"which breaks the even spacing of the {noun}s") from None
        notes.append(f"{count(int((index != frame.index).sum()), 'time')} rounded")
    size = int(spacing.positions[-1]) + 1
    if size > len(index):
        jumps = np.diff(spacing.positions)
        share = f"{size - len(index):,} of {size:,} {noun}s are absent"
        if size * _LEAST_FILLED > len(index) or size * frame.shape[1] > MAX_CELLS:
            raise uneven(int(jumps.argmax()) + 1, f"and {share}, too many to fill")
        absent = np.setdiff1d(np.arange(size), spacing.positions, assume_unique=True)
        labels = spacing.label(absent)
        changed = _at_clock_change(labels)
        if not options.allow_gaps:
            raise InputError(
                f"{count(len(absent), noun)} absent from the series ({spacing.description}), the "
                f"first before {where(rows[int(np.argmax(jumps > 1)) + 1])}: "
                f"{listing(list(map(show, labels[:5])), len(labels))}; give --fill-gaps to "
                f"estimate the values, or {_IGNORE}" + (f"; {_CLOCK_CHANGE}" if changed else "")
            )
        if changed:
            warnings.append(f"{show(labels[0])} was taken as a gap: {_CLOCK_CHANGE}")
        elif size * _WELL_FILLED > len(index):
            warnings.append(f"{share}: if the series skips them by design, give {_IGNORE}")
        notes.append(count(len(absent), f"absent {noun}"))
        order = np.argsort(np.concatenate([spacing.positions, absent]))
        index = index.append(labels)[order].rename(index.name)
        frame = frame.set_axis(spacing.positions).reindex(range(size))
    return frame.set_axis(_with_frequency(index, spacing)), spacing.description


def _in_order(
    frame: pd.DataFrame, where: Where, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, NDArray[np.intp]]:
    """Give the rows with strictly rising labels, and the place of each in the file."""
    noun = _noun(frame.index)
    rows: NDArray[np.intp] = np.arange(len(frame))
    repeated = frame.index.duplicated()
    if repeated.any() and not options.repeats:
        i = int(repeated.argmax())
        earlier = int(np.argmax(frame.index == frame.index[i]))
        raise InputError(
            f"{where(i)}: the {noun} {show(frame.index[i])} repeats {where(earlier)} "
            f"({count(int(repeated.sum()), 'repeat')} in all): give --repeats first, last, mean or "
            f"sum, or {_IGNORE}"
            + (f"; {_CLOCK_CHANGE}" if _at_clock_change(frame.index[repeated]) else "")
        )
    if repeated.any():
        groups = frame.groupby(level=0, sort=False)
        # A sum with a part missing is not known.
        whole = groups.count().eq(groups.size(), axis=0) | (options.repeats != "sum")
        frame, rows = groups.agg(str(options.repeats)).where(whole), rows[~repeated]
        notes.append(f"{count(int(repeated.sum()), 'repeat')} merged ({options.repeats})")
    if not frame.index.is_monotonic_increasing:
        if not options.sort:
            i = int(np.argmax(frame.index[1:] < frame.index[:-1])) + 1
            raise InputError(
                f"{where(rows[i])}: the {noun}s are out of order, as {show(frame.index[i])} "
                f"follows {show(frame.index[i - 1])}: give --sort, or {_IGNORE}"
            )
        order = frame.index.argsort()
        frame, rows = frame.iloc[order], rows[order]
        notes.append("sorted")
    return frame, rows


def _noun(index: pd.Index) -> str:
    return "date" if isinstance(index, pd.DatetimeIndex) else "time"


def _at_clock_change(labels: pd.Index) -> bool:
    """Whether all are local times in the small hours of a Sunday in spring or autumn."""
    if not isinstance(labels, pd.DatetimeIndex) or labels.tz is not None:
        return False
    night = (labels.day_of_week == 6) & labels.hour.isin([1, 2, 3])
    return bool((night & labels.month.isin([3, 4, 9, 10, 11])).all())


def _with_frequency(index: pd.Index, spacing: Spacing) -> pd.Index:
    if index.dtype.kind == "i":
        start, step = int(index[0]), int(index[1] - index[0])
        return pd.RangeIndex(start, int(index[-1]) + step, step, name=index.name)
    if spacing.freq and isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        # pandas refuses a frequency that it cannot confirm, and the labels are right without it.
        with suppress(ValueError, OverflowError, NotImplementedError):
            return type(index)(index, freq=spacing.freq)
    return index
