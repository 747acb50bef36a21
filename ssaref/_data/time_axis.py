"""Find the even grid on which a series' labels lie, and continue it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._text import count, plain, quote
from ssaref.errors import InputError

Integers = NDArray[np.int64]

# Times printed with few digits miss their grid by up to this fraction of a step.
_ROUNDING = 0.05
# A monthly label may wander this many days, as "the 15th or 16th" and "first trading day" do.
_WANDER = 4


@dataclass(frozen=True)
class Spacing:
    """An even grid, and the place of each label on it."""

    positions: Integers
    label: Callable[[Integers], pd.Index]
    description: str
    freq: str | None = None


class UnevenError(InputError):
    """The label at `position` is off the grid that the others lie on."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def show(label: Any) -> str:
    """Write an index label as briefly as it allows."""
    if isinstance(label, pd.Timestamp):
        return label.isoformat(" ").removesuffix(" 00:00:00")
    return f"{label:.15g}" if isinstance(label, float) else plain(label)


def find_spacing(index: pd.Index) -> Spacing:
    """Place two or more strictly increasing labels on a grid, which may have gaps."""
    if isinstance(index, pd.DatetimeIndex):
        return _dates(index) if index.tz is None else _zoned(index)
    if isinstance(index, pd.TimedeltaIndex):
        return _fixed(index.to_numpy())
    values = index.to_numpy()
    if values.dtype.kind == "f":
        return _floats(values.astype(np.float64))
    positions, step = _whole_steps(values.astype(np.int64))
    return Spacing(positions, lambda at: pd.Index(int(values[0]) + at * step), f"step {step}")


def steadied(index: pd.Index) -> pd.Index:
    """Round times that miss a whole hour, minute or second by a little, as a logger's do."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        slack = _ROUNDING * np.median(np.diff(index.astype("int64")))
        for unit in ("h", "min", "s"):
            rounded = index.round(unit)
            shifts = rounded.astype("int64").to_numpy() - index.astype("int64").to_numpy()
            if rounded.is_unique and np.abs(shifts).max() <= slack:
                return rounded
    return index


def is_even(index: pd.Index) -> bool:
    """Whether the labels fill a grid, in whatever order and however often each occurs."""
    distinct = index.unique().sort_values()
    try:
        return len(distinct) < 2 or find_spacing(distinct).positions[-1] == len(distinct) - 1
    except UnevenError:
        return False


def _whole_steps(ticks: Integers) -> tuple[Integers, int]:
    steps = np.diff(ticks)
    sizes, counts = np.unique(steps, return_counts=True)
    step, least = int(sizes[counts.argmax()]), int(sizes[0])
    # In a short series the gaps can outnumber the plain steps.
    if not (steps % least).any() and (ticks[-1] - ticks[0]) // least <= 1.75 * len(steps):
        step = least
    if (off := steps % step).any():
        raise UnevenError(int(np.flatnonzero(off)[0]) + 1)
    return (ticks - ticks[0]) // step, step


def _floats(values: NDArray[np.float64]) -> Spacing:
    steps = np.diff(values)
    ratios = steps / np.quantile(steps, 0.5, method="lower")
    if (huge := ratios > 2**40).any():
        raise UnevenError(int(huge.argmax()) + 1)
    # The median of rounded steps is biased, so long gaps are measured with their mean.
    multiples = np.rint(steps / steps[np.rint(ratios) == 1].mean()).clip(1).astype(np.int64)
    positions = np.concatenate([[0], multiples.cumsum()])
    step = (values[-1] - values[0]) / positions[-1]
    if np.abs(values - values[0] - positions * step).max() > _ROUNDING * step:
        raise UnevenError(int(np.abs(ratios - multiples).argmax()) + 1)
    digits = 9 - int(np.floor(np.log10(step)))

    def label(at: Integers) -> pd.Index:
        # Rounding keeps 0.30000000000000004 out of the labels.
        exact: list[float] = (values[0] + at * step).tolist()
        return pd.Index([round(x, digits) for x in exact]).astype(np.float64)

    return Spacing(positions, label, f"step {step:.6g}")


def _fixed(times: NDArray[Any]) -> Spacing:
    positions, ticks = _whole_steps(times.astype(np.int64))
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
    return Spacing(positions, lambda at: pd.Index(times[0] + at * step), description, freq)


def _dates(index: pd.DatetimeIndex) -> Spacing:
    times = index.to_numpy()
    days = times.astype("datetime64[D]")
    clocks = times - days
    if monthly := _monthly(days, clocks):
        return monthly
    steps = np.diff(days).astype(np.int64)
    if (clocks == clocks[0]).all() and steps.min() == 1 and np.is_busday(days).all():
        positions = np.busday_count(days[0], days).astype(np.int64)
        if positions[-1] < steps.sum():

            def label(at: Integers) -> pd.Index:
                return pd.DatetimeIndex(np.busday_offset(days[0], at) + clocks[0])

            return Spacing(positions, label, "business days", "B")
    return _fixed(times)


def _monthly(days: NDArray[Any], clocks: NDArray[Any]) -> Spacing | None:
    """The grid of labels that keep one place in their months, if these do."""
    months = days.astype("datetime64[M]")
    if not np.diff(months).astype(np.int64).all():
        return None
    one = np.timedelta64(1, "D")

    def first(month: NDArray[Any]) -> NDArray[Any]:
        return month.astype("datetime64[D]")

    def last(month: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(first(month + np.timedelta64(1, "M")) - one)

    def day(number: int) -> Callable[[NDArray[Any]], NDArray[Any]]:
        return lambda month: np.minimum(first(month) + number * one, last(month))

    after, before = (days - first(months)) // one, (last(months) - days) // one
    rules: list[tuple[Callable[[NDArray[Any]], NDArray[Any]], str | None]] = [
        (first, "MS"),
        (last, "ME"),
        (day(int(after.max())), None),
        (lambda month: np.busday_offset(first(month), 0, roll="forward"), "BMS"),
        (lambda month: np.busday_offset(last(month), 0, roll="backward"), "BME"),
    ]
    exact = [(rule, alias) for rule, alias in rules if (rule(months) == days).all()]
    steps = np.unique(np.diff(days)) // one
    if exact:
        rule, alias = exact[0]
    elif len(steps) == 1 and (steps[0] % 7 == 0 or steps[0] % 30 == 0):
        return None  # Four-weekly and thirty-day series drift through the month.
    elif not (steps % 7).any() and np.ptp(after // 7) == 0 and after.max() < 28:
        weekday = [int(d == (days[0].astype(np.int64) + 3) % 7) for d in range(7)]

        def rule(month: NDArray[Any]) -> NDArray[Any]:  # Such as every third Friday.
            return np.busday_offset(first(month), after[0] // 7, "forward", weekday)

        alias = None
    elif np.ptp(after) <= _WANDER:
        rule, alias = day(int(np.median(after))), None
    elif before.max() <= _WANDER:
        rule, alias = last, None
    else:
        return None
    positions, step = _whole_steps(months.astype(np.int64))

    def label(at: Integers) -> pd.Index:
        return pd.DatetimeIndex(rule(months[0] + (at * step).astype("m8[M]")) + clocks[0])

    names = {1: "monthly", 3: "quarterly", 12: "yearly"}
    freq = alias and f"{step}{alias}"
    return Spacing(positions, label, names.get(step, f"every {step} months"), freq)


def _zoned(index: pd.DatetimeIndex) -> Spacing:
    """Days and longer steps follow the wall clock; shorter ones follow elapsed time."""
    wall = index.tz_localize(None)
    by_wall = wall.is_unique and (wall - wall.normalize()).nunique() == 1
    naive = _dates(wall if by_wall else index.tz_convert(None))

    def label(at: Integers) -> pd.Index:
        labels = pd.DatetimeIndex(naive.label(at))
        if not by_wall:
            return labels.tz_localize("UTC").tz_convert(index.tz)
        summer = np.ones(len(labels), dtype=bool)
        return labels.tz_localize(index.tz, ambiguous=summer, nonexistent="shift_forward")

    return replace(naive, label=label)


def continue_index(index: pd.Index, steps: int) -> pd.Index:
    """Give the labels that follow an evenly spaced index.

    Parameters
    ----------
    index : pandas.Index
        Dates (with or without a time zone or ``freq``), periods, durations or numbers.
        Calendar months and business days count as even.
    steps : int
        How many labels to give.

    Returns
    -------
    pandas.Index
        The next `steps` labels, under the same name.

    Raises
    ------
    InputError
        If the labels are uneven, or are not of a kind that continues.

    Examples
    --------
    >>> continue_index(pd.to_datetime(["2024-01-31", "2024-02-29"]), 2).day.tolist()
    [31, 30]
    """
    if isinstance(steps, bool) or not isinstance(steps, Integral) or steps < 0:
        raise InputError(f"steps={plain(steps)} is not a count: give a whole number, 0 or more")
    try:
        return _following(index, int(steps)).rename(index.name)
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        raise InputError(
            f"{count(steps, 'step')} after {show(index[-1])} is past the last label that can be "
            "written: ask for fewer steps, or drop the dates (--ignore-dates)"
        ) from None


def _following(index: pd.Index, steps: int) -> pd.Index:
    advice = "use an evenly spaced index, or drop it (--ignore-dates, or .to_numpy() in Python)"
    if isinstance(index, pd.RangeIndex):
        start = index.start + len(index) * index.step
        return pd.RangeIndex(start, start + steps * index.step, index.step)
    periods = isinstance(index, pd.PeriodIndex)
    if not periods and index.dtype.kind not in "iufmM":
        raise InputError(f"labels of type {quote(index.dtype)} cannot be continued: {advice}")
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index.to_numpy(float)).any()):
        raise InputError(f"the index has a missing or infinite label: {advice}")
    if isinstance(index, pd.PeriodIndex) and len(index):
        if len(index) == 1:
            return pd.period_range(index[0], periods=steps + 1)[1:]
        ordinals = _even_after(pd.Index(index.astype("int64")), index, steps, advice)
        return pd.PeriodIndex.from_ordinals(ordinals.to_numpy(), freq=index.freqstr)
    if isinstance(index, pd.DatetimeIndex) and len(index):
        return _following_dates(index, steps, advice)
    if isinstance(index, pd.TimedeltaIndex) and len(index) and index.freq is not None:
        return pd.timedelta_range(index[-1], periods=steps + 1, freq=index.freq)[1:]
    if index.dtype.kind in "iuf":
        numbers = pd.Index(index.to_numpy(np.float64 if index.dtype.kind == "f" else np.int64))
        if len(numbers) > 1 and numbers.is_monotonic_decreasing:
            return -_even_after(-numbers, index, steps, advice)
        return _even_after(numbers, index, steps, advice)
    return _even_after(index, index, steps, advice)


def _following_dates(index: pd.DatetimeIndex, steps: int, advice: str) -> pd.Index:
    # Nanoseconds end in 2262, so the work is done in microseconds where nothing is lost.
    wide = index if index.nanosecond.to_numpy().any() else index.as_unit("us")
    if index.freq is not None:
        try:
            labels = pd.date_range(wide[-1], periods=steps + 1, freq=index.freq, unit=wide.unit)[1:]
        except ValueError:  # How pandas 2 reports a year past 9999.
            raise OverflowError from None
    else:
        labels = pd.DatetimeIndex(_even_after(wide, index, steps, advice))
    wrapped = index.freq is None and not labels.is_monotonic_increasing
    if steps and (wrapped or labels.year.max() > 9999):
        raise OverflowError
    try:
        return labels.as_unit(index.unit)
    except pd.errors.OutOfBoundsDatetime:
        return labels


def _even_after(index: pd.Index, shown: pd.Index, steps: int, advice: str) -> pd.Index:
    if len(index) < 2:
        raise InputError(f"{count(len(index), 'label')} cannot show a step: {advice}")
    try:
        if (backward := np.asarray(index[1:] <= index[:-1])).any():
            raise UnevenError(int(backward.argmax()) + 1)
        spacing = find_spacing(index)
        if (jumps := np.diff(spacing.positions) > 1).any():
            raise UnevenError(int(jumps.argmax()) + 1)
    except UnevenError as error:
        raise InputError(
            f"the index is uneven where {show(shown[error.position])} follows "
            f"{show(shown[error.position - 1])}, so it cannot be continued: {advice}"
        ) from None
    return spacing.label(np.arange(len(index), len(index) + steps))


def calendar_periods(index: pd.Index) -> list[float]:
    """The lengths in steps, ascending, of the calendar's cycles that take two steps or more."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index.to_numpy().astype("M8[s]"))
    if index.dtype.kind not in "mM" or len(index := index.dropna().unique().sort_values()) < 2:
        return []
    days = (index[1:] - index[:-1]).total_seconds().to_numpy() / 86400
    step, cycles = float(np.median(days)), [1 / 24, 1, 7, 365.2425]
    if not isinstance(index, pd.DatetimeIndex):
        cycles.pop()
    elif step >= 28 and days.min() < days.max():
        step = round(step / 30.44) * cycles[-1] / 12
    elif step == 1 < days.max() and (week := index.day_of_week.nunique()) < 7:
        return [float(week), float(cycles[-1] / days.mean())]
    return [round(cycle / step, 9) for cycle in cycles if cycle / step >= 2]
