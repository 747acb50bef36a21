"""The cycles that the calendar suggests for a series."""

import numpy as np
import pandas as pd

from ssaref._data.time_axis import model_calendars
from ssaref._data.time_axis.diagnosis import diagnose
from ssaref._data.time_axis.grid import DAY, YEAR
from ssaref._data.time_axis.labels import as_times

_CYCLES = {"h": 3600, "D": DAY, "W": 7 * DAY, "Y": YEAR}
# Where fewer of a grid's labels have a row, or fewer cycles agree in their rows, none is theirs.
_MOST = 0.75


def calendar_periods(index: pd.Index) -> list[float]:
    """The lengths in steps, ascending, of the hour, day, week and year, if two steps or more.

    Durations have no year. Labels that are not times have no cycles, and none raises an error.
    """
    if model_calendars.is_modelled(index):
        return [length for length in model_calendars.cycles(index) if length >= 2]
    times = as_times(index)[0]
    if not isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return []
    if (spacing := diagnose(times := times.dropna().sort_values()).spacing) is None:
        spacing = diagnose(times := times.unique()).spacing
    if spacing is None or (not spacing.week and len(times) < _MOST * spacing.size):
        return _counted(times)
    if spacing.week:
        holidays = spacing.size - len(times) - int(spacing.gaps()[1].sum())
        return [float(spacing.week), YEAR / spacing.seconds * (1 - holidays / spacing.size)]
    cycles = [*_CYCLES.values()][: 4 if isinstance(times, pd.DatetimeIndex) else 3]
    lengths = (round(cycle / spacing.seconds, 9) for cycle in cycles)
    return [length for length in lengths if length >= 2]


def _counted(times: pd.Index) -> list[float]:
    """The cycles that mostly hold one number of rows, as the days of office hours do."""
    if not isinstance(times, pd.DatetimeIndex):
        return []
    lengths, wall = set(), times.tz_localize(None).to_numpy()
    for unit in _CYCLES:
        # The first and the last may be cut short.
        rows = np.unique(wall.astype(f"M8[{unit}]"), return_counts=True)[1][1:-1]
        if len(rows) > 1 and np.mean(rows == (usual := float(np.median(rows)))) >= _MOST:
            lengths.add(usual)
    return sorted(length for length in lengths if length >= 2)
