"""Find the even grid on which rising labels lie."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._data.geometry import Integers
from ssaref._data.time_axis.calendars import monthly, weekly, working_days
from ssaref._data.time_axis.clocks import localized, wall_clock
from ssaref._data.time_axis.grid import (
    ROUNDING,
    Spacing,
    UnevenError,
    rounded_steps,
    whole_steps,
)
from ssaref._text import count


def find_spacing(times: pd.Index) -> tuple[pd.Index, Spacing]:
    """Place two or more strictly rising labels on a grid, which may have gaps.

    The labels come back too: the same object, unless a logger's jitter was rounded away.
    """
    if times.dtype.kind == "f":
        return times, _floats(times.to_numpy())
    for labels in _steadied(times):
        with suppress(UnevenError):
            return labels, _exact(labels)
    return times, _fractional(times)


def _steadied(times: pd.Index) -> Iterator[pd.Index]:
    """The labels, and then those rounded by a little: to a whole unit, or to one time of day."""
    yield times
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        ticks, tick = times.astype("int64").to_numpy(), np.timedelta64(1, times.unit)
        slack = ROUNDING * np.median(np.diff(ticks))
        for unit, anchor in ("h", 0), ("m", 0), ("s", 0), ("D", ticks[-1]):
            size = np.array(1, f"m8[{unit}]") // tick
            shifts = size // 2 - (ticks - anchor % size + size // 2) % size
            if 0 < np.abs(shifts).max() <= slack and np.diff(ticks + shifts).all():
                yield times + pd.TimedeltaIndex(shifts * tick)


def _exact(times: pd.Index) -> Spacing:
    if isinstance(times, pd.DatetimeIndex):
        return _dates(times) if times.tz is None else _zoned(times)
    values = times.to_numpy()
    if isinstance(times, pd.TimedeltaIndex):
        return _fixed(values)
    positions, step = whole_steps(values)
    return Spacing(positions, lambda at: pd.Index(int(values[0]) + at * step), f"step {step}")


def _fixed(times: NDArray[Any]) -> Spacing:
    positions, ticks = whole_steps(times.view(np.int64))
    step = (times[1] - times[0]) // positions[1]
    unit = np.datetime_data(times.dtype)[0]
    description, freq = f"every {ticks} {unit}", f"{ticks}{unit}"
    for code, alias, noun, adverb in (
        ("s", "s", "second", "every second"),
        ("m", "min", "minute", "every minute"),
        ("h", "h", "hour", "hourly"),
        ("D", "D", "day", "daily"),
    ):
        number, rest = divmod(step, np.array(1, f"m8[{code}]"))
        if not rest:
            description = adverb if number == 1 else f"every {count(int(number), noun)}"
            freq = f"{number}{alias}"
    description = "weekly" if freq == "7D" else description
    seconds = float(step / np.timedelta64(1, "s"))
    return Spacing(positions, lambda at: pd.Index(times[0] + at * step), description, freq, seconds)


def _dates(index: pd.DatetimeIndex) -> Spacing:
    times = index.to_numpy()
    # A label a day, or more, leaves no day for a calendar to skip. That spares long series.
    if times[-1].astype("M8[D]") - times[0].astype("M8[D]") < np.timedelta64(len(times), "D"):
        return _fixed(times)
    days = times.astype("M8[D]")
    clocks = times - days
    found = monthly(days, clocks[0])
    if not found and (clocks == clocks[0]).all():
        found = weekly(days, clocks[0]) or working_days(days, clocks[0])
    return found or _fixed(times)


def _zoned(index: pd.DatetimeIndex) -> Spacing:
    """Days and longer steps follow the wall clock. Shorter ones follow elapsed time, if even so."""
    wall, daily = wall_clock(index)
    if not daily:
        try:
            elapsed = _dates(index.tz_convert(None))
        except UnevenError:
            if not (wall.is_monotonic_increasing and wall.is_unique):
                raise
        else:

            def label(at: Integers) -> pd.Index:
                return pd.DatetimeIndex(elapsed.label(at), tz="UTC").tz_convert(index.tz)

            return replace(elapsed, label=label)
    local = _dates(wall)
    return replace(local, label=lambda at: localized(local.label(at), index.tz))


def _fractional(times: pd.Index) -> Spacing:
    """Whole ticks on a grid whose step is no whole number of them, as at 300 Hz."""
    ticks = times.astype("int64").to_numpy()
    steps = np.diff(ticks)
    grain = int(np.gcd.reduce(steps))
    positions, origin, step = rounded_steps(np.append(0, steps.cumsum(dtype=np.float64)), grain)
    tick: Any = 1
    seconds, description = 0.0, f"step {step:.6g}"
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        tick = np.timedelta64(1, times.unit)
        seconds = step * float(tick / np.timedelta64(1, "s"))
        description = f"{1 / seconds:.6g} Hz" if seconds < 1 else f"every {seconds:.6g} seconds"

    def label(at: Integers) -> pd.Index:
        offsets = np.rint((origin + at * step) / grain).astype(np.int64) * grain
        labels: pd.Index = times[0] + pd.Index(offsets * tick)
        return labels

    return Spacing(positions, label, description, None, seconds)


def _floats(values: NDArray[np.float64]) -> Spacing:
    with np.errstate(all="ignore"):  # Labels that overflow come out as uneven.
        positions, origin, step = rounded_steps(values - values[0], _last_place(values))
    digits = 9 - int(np.floor(np.log10(step)))

    def label(at: Integers) -> pd.Index:
        # Rounding keeps 0.30000000000000004 out of the labels.
        exact: list[float] = (values[0] + (origin + at * step)).tolist()
        return pd.Index([round(x, digits) for x in exact]).astype(np.float64)

    return Spacing(positions, label, f"step {step:.6g}")


def _last_place(values: NDArray[np.float64]) -> float:
    """The unit of the last decimal that was written, if it is over a hundredth of the steps."""
    some = values[:1000]
    first = -np.floor(np.log10(np.diff(some).min()))
    for places in first, first + 1:
        units = some * 10**places
        if np.abs(units - np.rint(units)).max() < 1e-3:
            return float(10**-places)
    return 0
