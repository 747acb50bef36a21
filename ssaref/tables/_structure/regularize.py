"""Put rows on their even grid. Order, repeats and gaps change only when the caller says so."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from ssaref._data.time_axis import Diagnosis, Spacing, diagnose, is_dated, noun, show
from ssaref._text import count
from ssaref.errors import InputError
from ssaref.tables._cells.cells import Where
from ssaref.tables._formats.source import MAX_CELLS
from ssaref.tables._options import Options

_IGNORE = "--ignore-dates to take the rows as evenly spaced"
_MERGE = "give --repeats first, last, mean or sum"
_WAYS = {
    "stacked": f"keep the rows of one, or {_MERGE}",
    "repeated": _MERGE,
    "reversed": "give --sort",
    "shuffled": "give --sort",
    "absent": "give --fill-gaps to estimate the values",
}
# A grid emptier than this comes from a mistyped date, not from gaps.
_LEAST_FILLED = 0.1
# One emptier than this may skip nights by design.
_WELL_FILLED = 0.75


def regularize(
    frame: pd.DataFrame, where: Where, options: Options, notes: list[str], warnings: list[str]
) -> tuple[pd.DataFrame, str]:
    """Give the rows on their grid, and the grid's description. `notes` gets what was changed."""
    rows: pd.Index = pd.RangeIndex(len(frame))
    if options.repeats and (repeated := frame.index.duplicated()).any():
        groups = frame.groupby(level=0, sort=False)
        # A sum with a part missing is not known.
        whole = groups.count().eq(groups.size(), axis=0) | (options.repeats != "sum")
        frame, rows = groups.agg(options.repeats).where(whole), rows[~repeated]
        notes.append(f"{count(int(repeated.sum()), 'repeat')} merged ({options.repeats})")
    found = diagnose(frame.index)
    notes += found.notes
    in_order = found.times.is_monotonic_increasing if found.fault else True
    if options.sort and found.fault in ("reversed", "shuffled"):
        order = found.times.argsort()
        frame, rows, found = frame.iloc[order], rows[order], diagnose(found.times[order])
        notes += ["sorted", *found.notes]
    # Without their dates, rows that are out of order would stay so.
    otherwise = f", or {_IGNORE}" if in_order else ""

    spacing, word = found.spacing, noun(frame.index)
    absent = spacing.size - len(frame) if spacing else 0
    if spacing and absent and (found.fault or options.allow_gaps):
        share = f"{absent:,} of {spacing.size:,} {word}s are absent"
        if spacing.size * _LEAST_FILLED > len(frame) or spacing.size * frame.shape[1] > MAX_CELLS:
            i = int(np.diff(spacing.positions).argmax()) + 1
            raise InputError(
                f"{where(rows[i])}: {show(frame.index[i])} follows {show(frame.index[i - 1])}, "
                f"and {share}, too many to fill: correct it{otherwise}"
            )
        if options.allow_gaps:
            if spacing.size * _WELL_FILLED > len(frame):
                way = f"give {_IGNORE}" if in_order else "no value should be estimated for them"
                warnings.append(f"{share}: if the series skips them by design, {way}")
            notes.append(count(absent, f"absent {word}"))
            return _with_absent(frame, found, spacing), spacing.description
    if found.fault:
        problem = found.problem(frame.index, lambda i: where(rows[i]))
        mark = ";" if found.fault == "absent" else ":"
        raise InputError(f"{problem}{mark} {_WAYS.get(found.fault, 'correct it')}{otherwise}")
    if spacing is None:
        return frame, ""
    if absent:
        notes.append(f"{count(absent, 'day')} with no row taken for holidays")
    return frame.set_axis(_with_frequency(found.times, spacing)), spacing.description


def warn_of_disorder(read: Callable[[], pd.Index], where: Where, warnings: list[str]) -> None:
    """Under --ignore-dates: warn if the dates can be read, and show the rows to be out of order."""
    with suppress(InputError):
        labels = read()
        times = diagnose(labels).times if is_dated(labels) else labels[:0]
        if (backward := np.asarray(times[1:] < times[:-1])).any():
            problem = Diagnosis(times, "shuffled", int(backward.argmax()) + 1).problem(
                labels, where
            )
            warnings.append(f"{problem}, and --ignore-dates leaves them so: give --sort instead")


def _with_absent(frame: pd.DataFrame, found: Diagnosis, spacing: Spacing) -> pd.DataFrame:
    absent = np.setdiff1d(np.arange(spacing.size), spacing.positions, assume_unique=True)
    order = np.argsort(np.concatenate([spacing.positions, absent]))
    index = found.times.append(spacing.label(absent))[order].rename(frame.index.name)
    frame = frame.set_axis(spacing.positions).reindex(range(spacing.size))
    return frame.set_axis(_with_frequency(index, spacing))


def _with_frequency(index: pd.Index, spacing: Spacing) -> pd.Index:
    if index.dtype.kind == "i" and not np.ptp(np.diff(index)):
        start, step = int(index[0]), int(index[1] - index[0])
        return pd.RangeIndex(start, int(index[-1]) + step, step, name=index.name)
    if spacing.freq and isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        # pandas refuses a frequency that it cannot confirm, and the labels are right without it.
        with suppress(ValueError, OverflowError, NotImplementedError):
            return type(index)(index, freq=spacing.freq)
    return index
