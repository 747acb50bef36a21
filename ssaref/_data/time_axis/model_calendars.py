"""cftime's dates, in the calendars of climate models, which pandas cannot hold as dates."""

import sys
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

_WANDER = 3  # The days by which the ends of months differ.


def is_modelled(index: pd.Index) -> bool:
    """Whether these are two or more dates of one of cftime's calendars."""
    cftime = sys.modules.get("cftime")
    if cftime is None or index.dtype != object or len(index) < 2:
        return False
    return all(isinstance(d, cftime.datetime) and d.calendar == index[0].calendar for d in index)


def first_break(dates: pd.Index) -> int | None:
    """The first row that is not one usual step, or number of months, after the one before."""
    breaks = []
    for steps in (_month_steps(dates), _second_steps(dates)):
        found, counts = np.unique(steps, return_counts=True)
        breaks.append((steps != found[counts.argmax()]) | (steps <= 0))
    fewest = min(breaks, key=np.sum)
    return int(fewest.argmax()) + 1 if fewest.any() else None


def following(dates: pd.Index, steps: int) -> list[Any]:
    """The dates after even ones. A month has its date where the latest one as long had it."""
    last = dates[-1]
    if not (months := _months(dates)):
        return [last + (last - dates[-2]) * (i + 1) for i in range(steps)]
    models = {date.daysinmonth: date for date in dates}
    later = []
    for i in range(1, steps + 1):
        year, month = divmod(12 * last.year + last.month - 1 + i * months, 12)
        days = last.replace(year=year, month=month + 1, day=1).daysinmonth
        model = models.get(days, models[max(models)])
        later.append(model.replace(year=year, month=month + 1, day=min(model.day, days)))
    return later


def cycles(dates: pd.Index) -> list[float]:
    """The lengths in steps of the day and the year, if the dates are even."""
    if first_break(dates) is not None:
        return []
    if months := _months(dates):
        return [12 / months]
    start: Any = dates[0].replace(year=2000, month=1, day=1)
    year = (start.replace(year=2400) - start) / 400
    return [cycle / (dates[1] - dates[0]) for cycle in (timedelta(days=1), year)]


def _months(dates: pd.Index) -> int:
    """The step in months, or 0 if the dates keep none."""
    steps = _month_steps(dates)
    return int(steps[0]) if (steps == steps[0]).all() else 0


def _month_steps(dates: pd.Index) -> np.ndarray[Any, Any]:
    """0 where a date is far from the first one's day of the month."""
    months, days = np.array([(12 * date.year + date.month, date.day) for date in dates]).T
    return np.where(abs(days[1:] - days[0]) <= _WANDER, np.diff(months), 0)


def _second_steps(dates: pd.Index) -> np.ndarray[Any, Any]:
    return np.array([step.total_seconds() for step in np.diff(dates.to_numpy())])
