"""The codecs of pandas' labels, and of the time zones and frequencies that those carry."""

import datetime as dt
import re
import sys
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from dateutil import relativedelta, tz  # type: ignore[import-untyped]

from ssaref._core.storage.archive import Refusal, require
from ssaref._core.storage.codecs import Codec, named_zone
from ssaref._text import quote

_OFFSETS = {
    kind.__name__: kind
    for kind in vars(pd.offsets).values()
    if isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)
}
# Any other name of a dtype could make pandas import a library.
_NULLABLE = re.compile(r"str|string|boolean|U?Int(8|16|32|64)|Float(32|64)")


def codecs() -> dict[str, Codec]:
    """The table, with the types of those optional libraries that are in use."""
    zones, dates = [], []
    if pytz := sys.modules.get("pytz"):  # What pandas 2 uses for a zone's name.
        bases = pytz.tzinfo.DstTzInfo, pytz.tzinfo.StaticTzInfo
        zones = [type(pytz.utc), *(kind for base in bases for kind in base.__subclasses__())]
    if cftime := sys.modules.get("cftime"):  # What xarray uses for the calendars of climate models.
        dates = [cftime.datetime, *cftime.datetime.__subclasses__()]
    return _CODECS | {
        "pandas.zone": Codec(zones, lambda zone: [zone.zone], _zone),
        "cftime.datetime": Codec(dates, _split_model_date, _model_date),
    }


def _split_model_date(date: Any) -> tuple[Any, ...]:
    numbers = [date.year, date.month, date.day, date.hour, date.minute, date.second]
    return type(date).__name__, [*numbers, date.microsecond], date.calendar, date.has_year_zero


def _model_date(name: str, numbers: list[int], calendar: str, year_zero: bool) -> Any:
    try:
        base = import_module("cftime").datetime
    except ImportError:
        raise Refusal("its dates are cftime's, which is not installed: install it") from None
    kinds = {kind.__name__: kind for kind in (base, *base.__subclasses__())}
    return kinds[name](*numbers, calendar=calendar, has_year_zero=year_zero)


def _zone(name: str) -> dt.tzinfo:
    return pd.DatetimeTZDtype(tz=named_zone(name).key).tz


def _split_index(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index.dtype, np.dtype):
        return index.to_numpy(), None, index.name
    return index.to_numpy(object), index.dtype.name, index.name


def _index(values: Any, dtype: str | None, name: Any) -> pd.Index:
    require(dtype is None or _NULLABLE.fullmatch(dtype), f"the dtype {quote(dtype)} is not stored")
    index: pd.Index = pd.Index(_line(values), dtype=dtype or values.dtype, name=name)
    return index


def _line(values: Any, kinds: str = "biufcOS") -> Any:
    fits = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in kinds
    require(fits, "an index has the wrong values")
    return values


def _dates(utc: Any, zone: dt.tzinfo | None, freq: Any, name: Any) -> pd.Index:
    return pd.DatetimeIndex(_in_zone(pd.DatetimeIndex(_line(utc, "M")), zone), freq, name=name)


def _in_zone(utc: Any, zone: object) -> Any:
    require(isinstance(zone, dt.tzinfo | None), "a time zone is of the wrong type")
    return utc if zone is None else utc.tz_localize(dt.UTC).tz_convert(zone)


def _split_offset(offset: Any) -> tuple[Any, ...]:
    options = dict(offset.kwds)
    calendar = options.pop("calendar", None)
    days = None if calendar is None else [calendar.weekmask.tolist(), calendar.holidays]
    return type(offset).__name__, offset.n, offset.normalize, options, days


def _offset(name: str, n: int, normalize: bool, options: dict[str, Any], days: Any) -> Any:
    calendar = {} if days is None else {"calendar": np.busdaycalendar(*days)}
    return _OFFSETS[name](n, normalize, **options, **calendar)


_CODECS = {
    "pandas.Index": Codec([pd.Index], _split_index, _index),
    "pandas.RangeIndex": Codec(
        [pd.RangeIndex],
        lambda i: (i.start, i.stop, i.step, i.name),
        lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    ),
    "pandas.DatetimeIndex": Codec(
        [pd.DatetimeIndex], lambda i: (i.asi8.view(f"M8[{i.unit}]"), i.tz, i.freq, i.name), _dates
    ),
    "pandas.TimedeltaIndex": Codec(
        [pd.TimedeltaIndex],
        lambda i: (i.to_numpy(), i.freq, i.name),
        lambda values, freq, name: pd.TimedeltaIndex(_line(values, "m"), freq=freq, name=name),
    ),
    "pandas.PeriodIndex": Codec(
        [pd.PeriodIndex],
        lambda i: (i.asi8, i.freq, i.name),
        lambda counts, freq, name: pd.PeriodIndex.from_ordinals(
            _line(counts, "i"), freq=freq, name=name
        ),
    ),
    "pandas.CategoricalIndex": Codec(
        [pd.CategoricalIndex],
        lambda i: (i.codes, i.categories, i.ordered, i.name),
        lambda codes, categories, ordered, name: pd.CategoricalIndex(
            pd.Categorical.from_codes(_line(codes, "i"), categories, ordered), name=name
        ),
    ),
    "pandas.IntervalIndex": Codec(
        [pd.IntervalIndex],
        lambda i: (i.left, i.right, i.closed, i.name),
        lambda left, right, closed, name: pd.IntervalIndex.from_arrays(left, right, closed, name),
    ),
    "pandas.MultiIndex": Codec(
        [pd.MultiIndex],
        lambda i: ([*i.levels], [*i.codes], [*i.names]),
        lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    ),
    "pandas.Timestamp": Codec(
        [pd.Timestamp],
        lambda time: (time.to_datetime64(), time.tz),
        lambda utc, zone: _in_zone(pd.Timestamp(utc), zone),
    ),
    "pandas.Timedelta": Codec(
        [pd.Timedelta], lambda span: [span.to_timedelta64()], lambda span: pd.Timedelta(span)
    ),
    "pandas.Period": Codec(
        [pd.Period],
        lambda period: (period.ordinal, period.freq),
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    "pandas.Interval": Codec([pd.Interval], lambda i: (i.left, i.right, i.closed), pd.Interval),
    "pandas.NaT": Codec([type(pd.NaT)], lambda _: (), lambda: pd.NaT),
    "pandas.NA": Codec([type(pd.NA)], lambda _: (), lambda: pd.NA),
    "pandas.offset": Codec([*_OFFSETS.values()], _split_offset, _offset),
    "dateutil.weekday": Codec(
        [type(relativedelta.MO)], lambda day: (day.weekday, day.n), type(relativedelta.MO)
    ),
    "dateutil.tzutc": Codec([tz.tzutc], lambda _: (), tz.tzutc),
    "dateutil.tzoffset": Codec(
        [tz.tzoffset], lambda zone: (zone.tzname(None), zone.utcoffset(None)), tz.tzoffset
    ),
    "dateutil.tzfile": Codec(
        [tz.tzfile],
        lambda zone: [repr(zone).split("'")[1].rpartition("zoneinfo/")[2]],
        lambda name: tz.gettz(named_zone(name).key),
    ),
}
