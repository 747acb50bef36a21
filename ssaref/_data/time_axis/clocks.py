"""Changes of the clocks: in labels that name their zone, and in local times that do not."""

import zoneinfo
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_HOUR = np.timedelta64(1, "h")
# Clocks change at night, between these hours.
_EVENING, _MORNING = 22, 4
_KNOWN = np.datetime64("1900"), np.datetime64("2200")  # The years in which they are sought.
# Zones are sought for so many odd places, and so many are tried. This bounds the cost of gaps.
_MOST_SUSPECTS, _MOST_TRIALS = 200, 8


def localized(wall: pd.Index, zone: tzinfo | None) -> pd.DatetimeIndex:
    """Times in a zone. One that comes twice is the first, and one that is skipped is the next."""
    first = np.ones(len(wall), dtype=bool)
    return pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=first, nonexistent="shift_forward")


def wall_clock(index: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, bool]:
    """The labels without their zone, and whether they are days, all at one time of day.

    Where the clocks skipped that time, as they do midnight in Cairo, it is put back.
    """
    wall = index.tz_localize(None)
    # More labels than days cannot be days, which spares a long series the search.
    first, last = wall.to_numpy()[[0, -1]].astype("M8[D]").astype(np.int64)
    dense = abs(last - first) + 1 < len(wall)
    if dense or not (days := wall.normalize()).is_unique:
        return wall, False
    meant = days + (wall - days).min()
    moved = meant != wall
    daily = bool((localized(meant[moved], index.tz) == index[moved]).all())
    return (meant if daily else wall), daily


def steady_clock(times: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Local times by the clock of the latest, and the first label after each change of the clocks.

    That is if the changes of some zone in the world mend a skipped or a repeated hour, and break
    no step that was even. The rows may be in any order.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return None
    wall = times.to_numpy()
    ordered = np.sort(wall)
    steps = np.diff(ordered)
    if (
        not steps.any()
        or (step := np.quantile(steps[steps.astype(bool)], 0.5, method="lower")) > _HOUR
    ):
        return None
    if not len(suspects := _suspects(ordered, steps, step)):
        return None
    # A label may stand for the end of its interval, as a grid operator's "hour ending" does.
    trials = [
        (explained, lag, zone)
        for lag in (0 * step, step)
        for explained, zone in _zones_changing(suspects - lag, ordered[0], ordered[-1])
    ]
    for _, lag, zone in sorted(trials, key=lambda trial: -trial[0])[:_MOST_TRIALS]:
        starts = pd.DatetimeIndex(wall - lag)
        zoned = starts.tz_localize(zone, ambiguous=_first_pass(starts), nonexistent="NaT")
        if zoned.hasnans:
            continue
        elapsed = zoned.tz_convert(None).to_numpy()
        order = np.argsort(elapsed, kind="stable")
        before, after = np.diff(wall[order]), np.diff(elapsed[order])
        changes = np.flatnonzero(before != after)
        if (after[changes] == step).any() and (before[changes] != step).all():
            steady = elapsed + (wall[order[-1]] - elapsed[order[-1]])
            return pd.DatetimeIndex(steady, name=times.name), times[order[changes + 1]]
    return None


def _suspects(ordered: NDArray[Any], steps: NDArray[Any], step: np.timedelta64) -> NDArray[Any]:
    """The first repeated or absent time of each hour of the night that has any."""
    odd = (steps == 0 * step) | (steps >= step + np.timedelta64(30, "m"))
    times = ordered[:-1][odd] + np.minimum(steps[odd], step)
    hours, first = np.unique(times.astype("M8[h]"), return_index=True)
    hour = hours.astype(np.int64) % 24
    known = (hours >= _KNOWN[0]) & (hours < _KNOWN[1])
    found: NDArray[Any] = times[first[known & ((hour >= _EVENING) | (hour <= _MORNING))]]
    return found[:_MOST_SUSPECTS]


def _first_pass(times: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Which rows come before their hour starts again, in the direction that most rows run."""
    way = 1 if np.mean(times[1:] >= times[:-1]) >= 0.5 else -1
    rows = pd.Series(times[::way])
    hours = rows.dt.floor("h")
    latest = rows.groupby(hours).cummax().groupby(hours).shift()
    return ~(rows <= latest).to_numpy()[::way]


def _zones_changing(suspects: NDArray[Any], start: Any, end: Any) -> Iterator[tuple[int, tzinfo]]:
    """Zones that skip or repeat these times, and how many. Of those that change alike, one."""
    early: list[datetime] = suspects.astype("M8[us]").tolist()
    late = [time.replace(fold=1) for time in early]
    first, last = np.array([start, end], "M8[us]").clip(*_KNOWN)
    # Zones are told apart by their clocks in each week, at the end, and just before each time.
    samples = np.append(np.arange(first, last, np.timedelta64(7, "D")), last).tolist()
    samples += [(time - timedelta(minutes=1)).replace(fold=f) for time in early for f in (0, 1)]
    seen = set()
    for zone in _zones():
        shifts = tuple(_shift(zone, a, b) for a, b in zip(early, late, strict=True))
        if any(shifts):
            kind = shifts, tuple(_shift(zone, early[0], time) for time in samples)
            if kind not in seen:
                seen.add(kind)
                yield sum(map(bool, shifts)), zone


def _shift(zone: Any, before: datetime, after: datetime) -> timedelta:
    shift: timedelta = zone.utcoffset(after) - zone.utcoffset(before)
    return shift


@cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    return [zoneinfo.ZoneInfo(key) for key in sorted(zoneinfo.available_timezones()) if "/" in key]
