"""Dates whose steps differ in length and are even all the same: months, weeks and working days."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._data.geometry import Integers
from ssaref._data.time_axis.grid import DAY, YEAR, Spacing, whole_steps
from ssaref._text import count

Days = NDArray[Any]

# A monthly label may wander this many days, as "the 15th or 16th" and "first trading day" do.
_WANDER = 4
# Holidays take no more than this share of the working days, and work no more of a day off.
_RARE = 0.1
# A holiday moves a weekly label by up to two days, and no more than this share of the labels.
_MOVED = 0.25
_NAMES = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
_BUSINESS = np.arange(7) < 5


def _weekdays(days: Days) -> Integers:
    """Monday is 0. The count of days starts on a Thursday."""
    return (days.astype(np.int64) + 3) % 7


def monthly(days: Days, clock: np.timedelta64) -> Spacing | None:
    """The grid of labels that keep one place in their months, if these do."""
    months = days.astype("datetime64[M]")
    if not np.diff(months).astype(np.int64).all():
        return None
    one = np.timedelta64(1, "D")

    def first(month: Days) -> Days:
        return month.astype("datetime64[D]")

    def last(month: Days) -> Days:
        return np.asarray(first(month + np.timedelta64(1, "M")) - one)

    def day(number: int) -> Callable[[Days], Days]:
        return lambda month: np.minimum(first(month) + number * one, last(month))

    after, before = (days - first(months)) // one, (last(months) - days) // one
    rules: list[tuple[Callable[[Days], Days], str | None]] = [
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
        weekday = str(_NAMES[_weekdays(days)[0]])

        def rule(month: Days) -> Days:  # Such as every third Friday.
            return np.busday_offset(first(month), after[0] // 7, "forward", weekday)

        alias = None
    elif np.ptp(after) <= _WANDER:
        rule, alias = day(int(np.median(after))), None
    elif before.max() <= _WANDER:
        rule, alias = last, None
    else:
        return None
    positions, step = whole_steps(months.astype(np.int64))

    def label(at: Integers) -> pd.Index:
        return pd.DatetimeIndex(rule(months[0] + (at * step).astype("m8[M]")) + clock)

    names = {1: "monthly", 3: "quarterly", 12: "yearly"}
    freq = alias and f"{step}{alias}"
    return Spacing(
        positions, label, names.get(step, f"every {step} months"), freq, step * YEAR / 12
    )


def working_days(days: Days, clock: np.timedelta64) -> Spacing | None:
    """The grid of a week with fixed days off, if the labels skip such days."""
    steps = np.diff(days).astype(np.int64)
    if np.gcd.reduce(steps) > 1 or steps.max() == 1:
        return None
    # How often each day of the week came round, and how often it has a row.
    weekdays, span = _weekdays(days), int(steps.sum()) + 1
    passed = (span + 6 - (np.arange(7) - weekdays[0]) % 7) // 7
    seen = np.bincount(weekdays, minlength=7)
    # A day that was skipped only once may as well be a gap.
    worked = (seen > _RARE * passed) | (passed < 2)
    if 1 < worked.sum() < 7:
        spacing, extra = _working_grid(days, clock, worked), days[~worked[weekdays]]
        missed = spacing.size - len(days) - spacing.gaps()[1].sum()
        # Work on a day off for three weeks running is a change of calendar, not an exception.
        habit = np.isin(extra + np.timedelta64(7, "D"), extra) & np.isin(
            extra - np.timedelta64(7, "D"), extra
        )
        # Where many days are missed, chance alone may take the same one for a few weeks.
        evident = missed <= _RARE * spacing.size or passed[~worked].min() > 4
        if spacing.holiday and evident and not habit.any():
            return spacing
    # Monday to Friday is so common that one weekend shows it.
    if steps.min() == 1 and not seen[~_BUSINESS].any() and passed[~_BUSINESS].any():
        return _working_grid(days, clock, _BUSINESS)
    return None


def _working_grid(days: Days, clock: np.timedelta64, worked: NDArray[np.bool_]) -> Spacing:
    week, names = int(worked.sum()), " ".join(_NAMES[worked])
    extra = days[~np.is_busday(days, names)]
    span = np.arange(days[0], days[-1] + np.timedelta64(1, "D"))
    grid = np.union1d(span[np.is_busday(span, names)], extra)
    positions = np.searchsorted(grid, days)

    def label(at: Integers) -> pd.Index:
        later = np.busday_offset(grid[-1], at - len(grid) + 1, "backward", names)
        return pd.DatetimeIndex(np.where(at < len(grid), grid.take(at, mode="clip"), later) + clock)

    # The longest holidays, such as the Lunar New Year, close a market for under two weeks. A short
    # series may hold one of those beside its share of single days.
    holiday, lengths = 2 * week - 1, np.diff(positions) - 1
    if lengths[lengths <= holiday].sum() > min(_RARE * len(grid) + week, len(grid) / 3):
        holiday = 0
    description, freq = f"{count(week, 'day')} a week, {names}", None
    if (worked == _BUSINESS).all():
        description, freq = "business days", "B"
    if len(extra):
        description, freq = f"{description}, and {count(len(extra), 'other day')}", None
    return Spacing(positions, label, description, freq, 7 * DAY / week, week, holiday)


def weekly(days: Days, clock: np.timedelta64) -> Spacing | None:
    """The grid of weekly labels that a holiday may move, as Good Friday does a week's close."""
    weekdays = _weekdays(days)
    moves = (weekdays - np.bincount(weekdays).argmax() + 3) % 7 - 3
    if not 0 < np.mean(moves != 0) <= _MOVED or np.abs(moves).max() > 2:
        return None
    usual = days - moves.astype("m8[D]")
    positions = (usual - usual[0]).astype(np.int64) // 7
    if np.diff(positions).min() < 1 or np.median(np.diff(positions)) > 1:
        return None

    def label(at: Integers) -> pd.Index:
        return pd.DatetimeIndex(usual[0] + at.astype("m8[W]") + clock)

    return Spacing(positions, label, "weekly", None, 7 * DAY)
