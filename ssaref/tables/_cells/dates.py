"""Read dates and times in any common spelling.

pandas' parser is not used: it settles 01/02/2024 by itself, and before version 3 it stops at 1677.
"""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._data.time_axis import is_even
from ssaref._text import plain, quote
from ssaref.errors import InputError
from ssaref.tables._cells.numerals import Where

_DAY = 86_400_000_000  # microseconds
_EPOCH = date(1970, 1, 1).toordinal()
_LAST_SHORT_YEAR = 2040
_ADVICE = "correct it, or give --date-format, --skip-lines, --skip-footer or --ignore-dates"

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FILLERS = re.compile(
    r"st|nd|rd|th|of|de|at|[年月日년월일]|"
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
)
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?)?)?")
_CLOCK = re.compile(
    r"(?:^|[T\s_])(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s?([AP]M)?"
    r"\s?(Z|UTC|GMT|(?:UTC|GMT)?[-+](?:[01]\d)(?::?[0-5]\d)?)?"
    # A zone's name does not fix its offset (CST is Chicago's and China's), so the time stays local.
    r"(?: [A-Z]{2,3}T)?$",
    re.IGNORECASE,
)
_DAYS = re.compile(r"(\d{1,6}) days?,?")
_SEASON = re.compile(r"([0-9]{4})[-/]([0-9]{2}|[0-9]{4})")
_TOKENS = re.compile(r"\d+|[^\W\d_]+")
_DAY_TEXT = re.compile(r"\w[\w\s,./-]{3,40}")
# "Jan 2000  1" is the start of a line whose value has a decimal comma.
_MONTH_AND_VALUE = re.compile(r"(\D+\d{4}|\d+[-/.]\d+)\s+-?\d+|.*(\t|\s{3}).*")
ORDERS = ("dmy", "mdy", "ymd")

# Year, month, day, and whether the year lacks its century.
_Day = tuple[int, int, int, bool]


def _split_clock(cell: str) -> tuple[str, int | None, int | None]:
    """Split into the day's text, the time of day and the UTC offset, both in microseconds."""
    match = _CLOCK.search(cell) if ":" in cell and len(cell) < 80 else None
    if not match:
        return cell, None, None
    hours, minutes, seconds, half, zone = match.groups()
    hour = int(hours)
    day = cell[: match.start()].strip()
    if hour > (12 if half else 24 if day else 9999):
        return cell, None, None
    if half:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    clock = (hour * 60 + int(minutes)) * 60_000_000
    clock += round(float(seconds.replace(",", ".")) * 1e6) if seconds else 0
    if not zone:
        return day, clock, None
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = (int(digits[:2]) * 60 + int(digits[2:])) * 60_000_000
    return day, clock, -offset if "-" in zone else offset


def _readings(text: str) -> dict[str, _Day]:
    """Every valid reading of a day, by the order of fields that it assumes."""
    if not _DAY_TEXT.fullmatch(text) or _MONTH_AND_VALUE.fullmatch(text):
        return {}
    tokens = [t for t in _TOKENS.findall(text.lower()) if t.isdigit() or not _FILLERS.fullmatch(t)]
    numbers = [t for t in tokens if t.isdecimal()]
    words = [t for t in tokens if not t.isdecimal()]
    if len(numbers) == 1 and len(numbers[0]) == 8 and not words:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(words) > 1 or not 0 < len(numbers) <= 3 or max(map(len, numbers)) > 4:
        return {}
    year_first = len(numbers[0]) == 4
    fields: dict[str, Sequence[str | int]]
    if words and words[0] in MONTHS and len(numbers) <= 2:
        year, day = (*(numbers if year_first else numbers[::-1]), "1")[:2]
        fields = dict.fromkeys(ORDERS, (year, MONTHS[words[0]], day))
    elif len(numbers) == 3 and not words:
        a, b, c = numbers
        fields = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        if year_first:
            fields = dict.fromkeys(ORDERS, (a, b, c))
        elif len(c) == 4 or "." in text:
            del fields["ymd"]
    elif len(numbers) == 2 and (year_first or len(numbers[1]) == 4):
        year, part = numbers if year_first else numbers[::-1]
        if not words and text.replace(" ", "").replace(",", "").isdecimal():
            return {}
        fields = dict.fromkeys(ORDERS, _part_of_year(year, "".join(words), int(part)))
    else:
        return {}
    days = {triple: _valid_day(*triple) for triple in set(fields.values())}
    return {order: day_ for order, triple in fields.items() if (day_ := days[triple])}


def _part_of_year(year: str, letter: str, part: int) -> tuple[str, int, int]:
    if letter in ("", "m"):
        return year, part, 1
    if letter in ("q", "qtr"):
        return year, 3 * part - 2, 1
    try:
        monday = date.fromisocalendar(int(year), part if letter == "w" else 0, 1)
    except ValueError:
        return year, 0, 0
    return f"{monday.year:04}", monday.month, monday.day


def _valid_day(*fields: str | int) -> _Day | None:
    digits = len(str(fields[0]))
    year, month, day = map(int, fields)
    try:
        date(year + 2000 * (digits == 2), month, day)
    except ValueError:
        return None
    return (year, month, day, digits == 2) if digits in (2, 4) else None


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day or a duration, with no date."""
    day, clock, _ = _split_clock(cell)
    return clock is not None and (not day or bool(_DAYS.fullmatch(day)))


def is_date(cell: str) -> bool:
    """Whether the cell is a date, a time or both."""
    return is_clock(cell) or bool(_readings(_split_clock(cell)[0])) or _is_season(cell)


def _is_season(cell: str) -> bool:
    """Whether the cell names two years in a row, as the fiscal year 2001/02 does."""
    match = _SEASON.fullmatch(cell)
    return match is not None and str(int(match[1]) + 1).endswith(match[2])


def compose(
    year: NDArray[np.int64], month: NDArray[np.int64], day: NDArray[np.int64] | int
) -> NDArray[np.datetime64]:
    """Build days from their fields. A day past the end of its month runs into the next."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days: NDArray[np.datetime64] = months.astype("datetime64[D]") + np.asarray(day - 1, "m8[D]")
    return days.astype("datetime64[us]")


def parse_dates(
    cells: Sequence[str], orders: Sequence[str], where: Where, warnings: list[str]
) -> pd.Index:
    """Read a column of dates, or of times alone, which become durations."""
    if len(cells) > 1 and all(map(_is_season, cells)):
        return pd.Index([int(cell[:4]) for cell in cells])
    if all(map(_ISO.fullmatch, cells)):
        try:
            stamps = np.array(cells, dtype="datetime64[us]")
        except ValueError:
            pass  # The general path names the line.
        else:
            if stamps.min() >= np.datetime64("0001-01-01"):
                return pd.DatetimeIndex(stamps)
    texts, clocks, offsets = zip(*map(_split_clock, cells), strict=True)
    clock = np.array([c or 0 for c in clocks], dtype=np.int64)

    def refuse(i: int, what: str = "a date") -> InputError:
        return InputError(f"{where(i)}: {quote(cells[i])} is not {what}: {_ADVICE}")

    if is_clock(cells[0]):
        for i, text in enumerate(texts):
            if days := _DAYS.fullmatch(text):
                clock[i] += int(days[1]) * _DAY
            elif text or clocks[i] is None:
                raise refuse(i, "a time")
        return pd.TimedeltaIndex(clock.astype("timedelta64[us]"))

    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    candidates = _by_order(
        distinct.tolist(), orders, lambda text, what: refuse(texts.index(text), what)
    )
    indexes = {
        order: _with_zone(_to_days(days)[codes] + clock.astype("m8[us]"), offsets, where)
        for order, days in candidates.items()
    }
    # One order may give an even series where the other gives twelve days of each January.
    even = [order for order, index in indexes.items() if len(indexes) == 1 or is_even(index)]
    if len(even) != 1:
        one, other = (even or list(indexes))[:2]
        i = int(np.argmax(indexes[one] != indexes[other]))
        raise InputError(
            f"{where(i)}: {quote(cells[i])} may be {indexes[one][i].date()} or "
            f"{indexes[other][i].date()}: give --date-format {one} or --date-format {other}"
        )
    index = indexes[even[0]]
    if any(short for *_, short in candidates[even[0]]):
        warnings.append(
            f"the years have two digits, and {quote(cells[0])} was read as {index[0].date()}: "
            "write four digits if that is wrong"
        )
    return index


def _by_order(
    texts: list[str], orders: Sequence[str], refuse: Callable[[str, str], InputError]
) -> dict[str, list[_Day]]:
    """The distinct readings of a whole column."""
    candidates: dict[str, list[_Day]] = {order: [] for order in orders}
    for text in texts:
        readings = _readings(text)
        if not readings.keys() & candidates.keys():
            raise refuse(text, f"a date in {'/'.join(candidates)} order" if readings else "a date")
        for order in list(candidates):
            if order in readings:
                candidates[order].append(readings[order])
            else:
                del candidates[order]
    distinct: dict[str, list[_Day]] = {}
    for order, days in candidates.items():
        if days not in distinct.values():
            distinct[order] = days
    return distinct


def _to_days(days: list[_Day]) -> NDArray[np.datetime64]:
    year, month, day, short = np.array(days, dtype=np.int64).T
    if short.any():
        # Follow the years across the turn of a century, then end the series in living memory.
        running = np.unwrap(year[short == 1], period=100).astype(np.int64)
        year[short == 1] = running + (_LAST_SHORT_YEAR - running.max()) // 100 * 100
    return compose(year.clip(1), month, day)


def _with_zone(
    wall: NDArray[np.datetime64], offsets: Sequence[int | None], where: Where
) -> pd.DatetimeIndex:
    distinct = set(offsets)
    index = pd.DatetimeIndex(wall)
    if distinct == {None}:
        return index
    if None in distinct:
        raise InputError(
            f"{where(offsets.index(None))}: this time has no UTC offset, while others have one: "
            "add it, or give --ignore-dates"
        )
    if len(distinct) == 1:
        return index.tz_localize(timezone(timedelta(microseconds=offsets[0] or 0)))
    if len(np.unique(wall.astype(np.int64) % _DAY)) == 1:
        return index  # Local midnights are even by the calendar, though not by the clock.
    return pd.DatetimeIndex(wall - np.array(offsets).astype("m8[us]")).tz_localize(UTC)


def parse_formatted(cells: Sequence[str], pattern: str, where: Where) -> pd.Index:
    """Read a column with a ``strptime`` pattern."""
    stamps, offsets = [], []
    for i, cell in enumerate(cells):
        try:
            moment = datetime.strptime(cell, pattern)
        except (ValueError, re.error):
            raise InputError(
                f"{where(i)}: {quote(cell)} does not match --date-format '{plain(pattern)}': "
                "correct one of them, or give --ignore-dates"
            ) from None
        seconds = (moment.hour * 60 + moment.minute) * 60 + moment.second
        stamps.append((moment.toordinal() - _EPOCH) * _DAY + seconds * 10**6 + moment.microsecond)
        offset = moment.utcoffset()
        offsets.append(None if offset is None else offset // timedelta(microseconds=1))
    return _with_zone(np.array(stamps).astype("datetime64[us]"), offsets, where)
