"""What to tell a caller whose time labels show that the rows are not one evenly spaced series."""

import re
from collections.abc import Hashable

import pandas as pd

from ssaref._data.time_axis import model_calendars
from ssaref._data.time_axis.diagnosis import Diagnosis, diagnose
from ssaref._data.time_axis.labels import as_times, is_dated, noun, show
from ssaref._text import listing, quote

_AS_THEY_ARE = "or pass {bare} if the rows are the steps that you mean"
_UNSTACK = "select one series, or give each a column with {unstack}"
_PARTS = "(?i)quarter|season|month|week|day|hour|minute|time"
_WAYS = {
    "undated": "correct it, or drop the row",
    "stacked": _UNSTACK,
    "repeated": "merge those rows, as with {merge}",
    "reversed": "call {sort} first, or a forecast will go into the past",
    "shuffled": "call {sort} first",
    "uneven": f"resample the series, {_AS_THEY_ARE}",
    "absent": "give each {noun} a row with {add} and fill those with ssaref.fill_gaps, "
    + _AS_THEY_ARE,
}


def doubt(index: pd.Index, coordinate: Hashable = None) -> str | None:
    """What is wrong with an index as a time axis, where, and the way out; or None.

    If the index is a `coordinate` of a DataArray, the way out is in xarray's words.
    """
    if isinstance(index, pd.MultiIndex):
        return _of_levels(index)
    if model_calendars.is_modelled(index):
        if not (row := model_calendars.first_break(index)):
            return None
        problem = Diagnosis(index, "uneven", row).problem(index, "position {}".format)
        return _told(problem, "uneven", _words(coordinate))
    freq = index.freq if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) else None
    if freq is not None or isinstance(index, pd.RangeIndex):
        # The steps are even by construction, so the two ends show all that there is to see.
        if len(index) < 2 or index[0] < index[-1] or not _is_time(index[[0, -1]]):
            return None
        index = index[:2]
    times, restore = as_times(index)
    if times is None:
        return None
    found = diagnose(times)
    if found.fault is None or not (_is_time(times) or _is_counter(found, index.name is not None)):
        return None
    problem = found.problem(index, "position {}".format, restore)
    words = _words(coordinate, _alias(index, found))
    return _told(problem, found.fault, words | {"noun": noun(found.times)})


def _told(problem: str, fault: str, words: dict[str, str]) -> str:
    return (
        f"SSA takes the rows as evenly spaced and in order, but in {words['labels']}, {problem}; "
        + _WAYS[fault].format_map(words)
    )


def _words(coordinate: Hashable, alias: str | None = None) -> dict[str, str]:
    if coordinate is None:
        return {
            "labels": "the index",
            "bare": ".to_numpy()",
            "unstack": ".pivot() or .unstack()",
            "merge": ".groupby(level=0).mean()",
            "sort": ".sort_index()",
            "add": f'.asfreq("{alias}")' if alias else ".reindex()",
        }
    name = quote(coordinate)
    return {
        "labels": f"the coordinate {name}",
        "bare": f".drop_vars({name})",
        "unstack": ".set_index() and .unstack()",
        "merge": f".groupby({name}).mean()",
        "sort": f".sortby({name})",
        "add": f".resample({{{name}: '{alias}'}}).mean()" if alias else ".reindex()",
    }


def _is_time(times: pd.Index) -> bool:
    """Plain numbers that fall, such as depths or ages, are as good a direction as any."""
    falls = times.dtype.kind == "f" and times.is_monotonic_decreasing and times.is_unique
    return is_dated(times) or (times.dtype.kind in "mf" and not falls)


def _is_counter(found: Diagnosis, named: bool) -> bool:
    """Whether whole numbers count steps, so that their fault is one of the series.

    Rows that `dropna` took leave holes in any numbering. But `sort_values` and `concat` leave the
    default numbers shuffled or repeated beside data that are in order, and names are sparse.
    """
    if found.fault == "reversed" or not (named or found.fault == "absent"):
        return False
    distinct = found.times.unique().sort_values()
    spacing = found.spacing or diagnose(distinct).spacing
    return spacing is not None and spacing.size <= 2 * len(distinct)


def _alias(index: pd.Index, found: Diagnosis) -> str | None:
    """pandas' name for the step, if the labels lie exactly on its grid."""
    if not isinstance(index, pd.DatetimeIndex) or found.notes or not found.spacing:
        return None
    return found.spacing.freq and re.sub(r"^1(?=\D)", "", found.spacing.freq)


def _of_levels(index: pd.MultiIndex) -> str | None:
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    if len(varying) < 2:
        return doubt(varying[0]) if varying else None
    if _spell_one_date(varying):
        return None
    start = ", ".join(map(show, index[0]))
    names = listing([quote(level.name) for level in varying if level.name is not None])
    return (
        f"SSA takes the rows as one series, but the index has {len(varying)} levels that vary"
        f"{names and f' ({names})'}, from ({start}) at position 0, as if several series "
        f"were stacked; " + f"{_UNSTACK}, {_AS_THEY_ARE}".format_map(_words(None))
    )


def _spell_one_date(levels: list[pd.Index]) -> bool:
    """Whether rising years or days are followed by their parts, as after `groupby`."""
    outer = as_times(levels[0])[0]
    if outer is None or not is_dated(outer) or not outer.is_monotonic_increasing:
        return False
    # Parts that were taken from one column of dates all have its name, or none.
    return all(
        re.fullmatch(_PARTS, str(level.name))
        or (level.name == levels[0].name and outer.dtype.kind == level.dtype.kind == "i")
        for level in levels[1:]
    )
