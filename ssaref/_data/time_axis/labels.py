"""The many kinds of pandas labels, brought to three: dates, durations and numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ssaref._text import plain

Restore = Callable[[Any], pd.Index]

# Whole numbers in this range are taken for years, and others may only number the rows.
_YEARS = (1500, 2200)


def show(label: Any) -> str:
    """Write an index label as briefly as it allows."""
    if isinstance(label, pd.Timestamp):
        return label.isoformat(" ").removesuffix(" 00:00:00")
    return f"{label:.15g}" if isinstance(label, float) else plain(label)


def as_times(index: pd.Index) -> tuple[pd.Index | None, Restore]:
    """The labels as dates, durations, int64 or float64, or None for others; and the way back."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.RangeIndex):
        return index, _same
    if isinstance(index, pd.PeriodIndex):
        return _from_periods(index)
    if index.dtype.kind in "OmM" and not isinstance(index, pd.MultiIndex):
        held = pd.api.types.infer_dtype(index, skipna=True)
        if held == "date":
            days = np.where(index.isna(), np.array(None), index.to_numpy(object)).astype("M8[s]")
            return pd.DatetimeIndex(days), lambda dates: pd.Index(dates.date, dtype=index.dtype)
        if held in ("datetime", "datetime64", "timedelta", "timedelta64", "integer", "floating"):
            index = pd.Index(index.tolist())
        if held == "datetime" and index.dtype == object:  # Their offsets from UTC differ.
            index = pd.to_datetime(index, utc=True, errors="coerce")
        if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            return index, _same
    if index.dtype.kind == "f" or (index.dtype.kind in "iu" and index.hasnans):
        return pd.Index(index.to_numpy(np.float64, na_value=np.nan), copy=False), _same
    if index.dtype.kind in "iu":
        return pd.Index(index.to_numpy(np.int64), copy=False), _same
    return None, _same


def _same(times: pd.Index) -> pd.Index:
    return times


def _from_periods(index: pd.PeriodIndex) -> tuple[pd.Index, Restore]:
    """Each period's start. Unlike `to_timestamp` in pandas 2, this reaches any year."""
    freq: Any = index.freq
    unit = next(
        (unit for unit in ("ms", "us", "ns") if index.freqstr.lstrip("0123456789") == unit), "s"
    )

    def restore(dates: pd.DatetimeIndex) -> pd.Index:
        ticks = dates.to_numpy().astype(f"M8[{unit}]").astype(np.int64)
        return pd.PeriodIndex.from_ordinals(ticks, freq=unit).asfreq(freq)

    starts: Any = index.asfreq(unit, "S")
    return pd.DatetimeIndex(starts.asi8.astype(f"M8[{unit}]")), restore


def is_dated(times: pd.Index) -> bool:
    """Whether these are dates, or numbers that can only be meant for years."""
    if times.dtype.kind in "if" and len(times):
        return bool(_YEARS[0] <= times.min() and times.max() <= _YEARS[1])
    return isinstance(times, pd.DatetimeIndex)


def noun(times: pd.Index) -> str:
    """What a message calls one of these labels."""
    return "date" if isinstance(times, pd.DatetimeIndex) else "time"
