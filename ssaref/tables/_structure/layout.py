"""Find the table among a file's titles, comments, headers and footers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ssaref._text import count, quote
from ssaref.errors import InputError
from ssaref.tables._cells.classify import DATA, RULE, Kind, column_kind, kind_of, sample
from ssaref.tables._cells.numerals import is_number
from ssaref.tables._formats.source import check_cells
from ssaref.tables._formats.splitting import SPACE, WIDE_SPACE, Rows
from ssaref.tables._options import Options
from ssaref.tables._structure.header import find_header

_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average)\b")
_LOOSE_NUMBER = re.compile(r"(^|\s)[-+]?\d[\d.,]*(\s|$)")
_SPLIT_NUMBER = re.compile(r"(?:^|,)([-+]?\d{1,3},\d{3}(\.\d+)?)(,|$)")


@dataclass(frozen=True)
class Grid:
    """The rectangle of data, by columns."""

    names: list[str] | None
    columns: list[list[str]]
    kinds: list[Kind]
    lines: NDArray[np.int64]
    skipped: int = 0
    # Lines inside the data that hold nothing but may stand for missing values.
    empty_lines: Sequence[int] = ()
    comment_lines: Sequence[int] = ()
    separator: str | None = None
    unit: str = "line"

    def name(self, column: int) -> str:
        """The column's header, which may be empty."""
        return self.names[column] if self.names else ""

    def describe(self, column: int) -> str:
        """Name a column for a message."""
        return f"column {quote(self.name(column)) if self.name(column) else column}"

    def where(self, row: int) -> str:
        """Name a row for a message."""
        return f"{self.unit} {self.lines[row]}"


def find_grid(rows: Rows, options: Options, warnings: list[str]) -> Grid:
    """Cut the data out of `rows`. Nothing between its first and last row is ever dropped."""
    filled = [i for i, row in enumerate(rows.cells) if row and "".join(row).strip()]
    unit = "row" if rows.separator is None else "line"
    aligned = rows.separator in (SPACE, WIDE_SPACE)
    cells = [rows.cells[i] for i in filled]
    first, last, profile = _find_data(cells, aligned, options)
    body = cells[first:last]
    lines = np.asarray(rows.lines, dtype=np.int64)[filled[first:last]]

    header = None if options.header is False else find_header(rows, filled[:first], profile, body)
    warnings += _check_edges(rows, filled, range(first, last), profile, header, options)
    width = max(len(profile), len(header or ()))
    check_cells(width * len(body))
    if rows.separator == "," and len(set(map(len, body))) > 1:
        _check_thousands(body, lines, len(header or ()))
    for i in [i for i, row in enumerate(body) if len(row) != width]:
        body[i] = _fit(body[i], width, aligned or options.matrix, f"{unit} {lines[i]}")
    columns = [[row[j] for row in body] for j in range(width)]
    kinds = [_whole_column_kind(column, options) for column in columns]
    names = None
    if header is not None:
        names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in header]
        names += [""] * (width - len(names))

    inside = np.setdiff1d(np.arange(filled[first], filled[last - 1]), filled[first:last], True)
    gaps = {rows.lines[i]: rows.cells[i] for i in inside.tolist()}
    double_spaced = len(body) > 2 and bool((np.diff(lines) == 2).all())
    empty = [
        line
        for line, row in gaps.items()
        if line not in rows.comments and (width == 1 or len(row) > 1 or unit == "row")
    ]
    return Grid(
        names,
        columns,
        kinds,
        lines,
        skipped=rows.total - len(body) - (header is not None),
        empty_lines=() if double_spaced or options.skip_empty else empty,
        comment_lines=[line for line in gaps if line in rows.comments],
        separator=rows.separator,
        unit=unit,
    )


def _check_edges(
    rows: Rows,
    filled: list[int],
    data: range,
    profile: list[Kind],
    header: list[str] | None,
    options: Options,
) -> list[str]:
    """Refuse, or warn of, a row next to the data that may be data itself."""
    first, last, width = data.start, data.stop, len(profile)

    def row(i: int) -> list[str]:
        return rows.cells[filled[i]]

    def shown(i: int) -> str:
        unit = "row" if rows.separator is None else "line"
        return f"{unit} {rows.lines[filled[i]]}, {quote((rows.separator or ',').join(row(i)))},"

    def touch(i: int) -> bool:
        return i > 0 and filled[i] == filled[i - 1] + 1

    warnings = []
    # The header may be the same line as the row above the data, split at wider gaps.
    above = [row(first - 1), header or row(first - 1)] if first else []
    if options.header is None and any(_looks_like_data(cells, profile) for cells in above):
        under_names = touch(first) and touch(first - 1) and len(row(first - 2)) == width
        advice = "correct it if it is data, or else give --header or --skip-lines"
        if under_names or (options.matrix and any(map(is_number, row(first - 1)))):
            raise InputError(f"{shown(first - 1)} mixes words and numbers: {advice}")
        warnings.append(f"{shown(first - 1)} was not read as data: {advice}")
    elif first and header is None and len(row(first - 1)) == width - 1 > 1:
        if rows.separator not in (SPACE, WIDE_SPACE):
            warnings.append(
                f"{shown(first - 1)} has {width - 1} cells and the rows have {width}: if a "
                "separator stands inside the numbers, save the file with another one"
            )
    elif first > 1 and header == row(first - 1) and touch(first - 1) and touch(first):
        # Under a row of names, a word may be a spoilt first value, unless a date would show it.
        upper = row(first - 2)
        names = len(upper) == width and all(re.fullmatch(r"\s*[^\W\d]\w*", cell) for cell in upper)
        if names and options.header is None and sum(kind in DATA for kind in profile) == 1:
            warnings.append(f"{shown(first - 1)} was read as the header: correct it if it is data")
    elif not first and options.header is None and _may_be_numbered(list(map(row, data[:20]))):
        warnings.append(f"{shown(0)} was read as data: if it numbers the columns, give --header")
    if last < len(filled):
        suspect = _looks_like_data(row(last), profile)
        advice = "correct it if it is data, or else give --skip-footer"
        if suspect and touch(last) and not any(map(_TOTAL.match, row(last))):
            raise InputError(f"{shown(last)} mixes words and numbers: {advice}")
        if suspect or touch(last):
            warnings.append(f"{shown(last)} was skipped as a footer: {advice}")
    return warnings


def _whole_column_kind(column: list[str], options: Options) -> Kind:
    kind = column_kind(sample(column, 60), options.missing)
    if kind is Kind.EMPTY:
        return column_kind(islice(dict.fromkeys(column), 60), options.missing)
    return kind


def _find_data(
    rows: list[list[str]], aligned: bool, options: Options
) -> tuple[int, int, list[Kind]]:
    """The range of rows that are data, and what their columns hold."""
    markers = options.missing
    some = sample(rows, max(5, min(100, 20_000 // max(map(len, rows), default=1))))
    typical = [row for row in some if any(kind_of(cell) in DATA for cell in row)]
    if not typical:
        typical = [row for row in rows[:5000] if any(kind_of(cell) in DATA for cell in row)]
    if not typical:
        start = f" (it begins {quote(' '.join(rows[0]))})" if rows else ""
        raise InputError(
            f"the file has no rows of numbers{start}: check it, and --separator and --encoding"
        )
    widths = Counter(map(len, typical))
    width = max(widths, key=lambda w: (widths[w], w == len(typical[-1])))
    typical = [row for row in typical if len(row) == width]
    profile = [column_kind(column, markers) for column in zip(*typical, strict=True)]
    typed = [j for j, kind in enumerate(profile) if kind in DATA]
    if not typed:
        raise InputError("no column of the file holds numbers: check it, and --separator")
    key = profile.index(Kind.DATE) if Kind.DATE in profile else typed[0]

    def kinds(row: list[str]) -> dict[int, Kind]:
        return {j: kind_of(row[j], markers) if j < len(row) else Kind.EMPTY for j in typed}

    def clean(row: list[str]) -> bool:
        found = kinds(row)
        gaps = (Kind.EMPTY, Kind.MISSING)
        fits = all(kind is profile[j] or kind in gaps for j, kind in found.items())
        return fits and found[key] is profile[key] and (len(row) == width or not aligned)

    def damaged(row: list[str]) -> bool:
        """Whether a row next to the data is data too, however it is spoilt."""
        found = kinds(row)
        if RULE.fullmatch("".join(row)[:200]):
            return False
        if aligned and len(row) != width and found[key] is not Kind.DATE:
            return all(kind_of(cell, markers) is not Kind.TEXT for cell in row)
        if found[key] is Kind.EMPTY:
            return Kind.NUMBER in found.values() or Kind.MISSING in found.values()
        return found[key] is not Kind.TEXT

    first = next((i for i, row in enumerate(rows) if clean(row)), 0)
    last = next((i for i in range(len(rows), first, -1) if clean(rows[i - 1])), len(rows))
    while first and damaged(rows[first - 1]) and not _is_pandas_header(rows[first - 1]):
        first -= 1
    # A spoilt row further down means that the words before it are inside the data.
    after = [i for i in range(last, len(rows)) if kinds(rows[i])[key] is Kind.DATE]
    last = max((i + 1 for i in after if len(rows[i]) == width), default=last)
    while last < len(rows) and damaged(rows[last]):
        last += 1
    while last > first + 1 and any(map(_TOTAL.match, rows[last - 1][:key])):
        if kinds(rows[last - 1])[key] is Kind.DATE or _TOTAL.match(rows[first][0]):
            break
        last -= 1
    if first == 0 and (options.header or (options.header is None and _is_pandas_header(rows[0]))):
        first = 1
    if first >= last:
        raise InputError("the file has a header but no rows of numbers: check it, and --header")
    return first, last, profile


def _is_pandas_header(row: list[str]) -> bool:
    """Whether the row is ",0,1,2", which pandas writes above columns that have no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _may_be_numbered(body: list[list[str]]) -> bool:
    numbered = body[0] == list(map(str, range(len(body[0]))))
    return numbered and len(body) > 1 and all("." in c for row in body[1:] for c in row)


def _looks_like_data(row: list[str], profile: list[Kind]) -> bool:
    """Whether a row that is not clean has numbers where the data have theirs."""
    if len(row) != len(profile):
        return profile[0] is Kind.NUMBER and is_number(row[0])
    typed = [(cell, kind) for cell, kind in zip(row, profile, strict=True) if kind in DATA]
    values = [cell for cell, kind in typed if kind is Kind.NUMBER]
    if any(map(is_number, values)):
        return not _is_pandas_header(row)
    # "Sales 2024" beside "date" is a name. Alone it may be a value with a remark.
    with_digits = all(any(map(str.isdigit, cell)) for cell, _ in typed)
    return with_digits and any(len(cell) < 20 and _LOOSE_NUMBER.search(cell) for cell in values)


def _check_thousands(body: list[list[str]], lines: NDArray[np.int64], names: int) -> None:
    """Refuse a row that is longer than others because 1,250 was left without quotes."""
    least = max(names, min(map(len, body)))
    for row, line in zip(body, lines, strict=True):
        if len(row) > least and (found := _SPLIT_NUMBER.search(",".join(row))):
            raise InputError(
                f"line {line} has more cells than others, so {quote(found[1])} may be one number: "
                "put it in quotes, or give every row the same number of commas"
            )


def _fit(row: list[str], width: int, strict: bool, where: str) -> list[str]:
    """Pad or trim a row, where that cannot move a value into another column."""
    if len(row) > width and not "".join(row[width:]).strip():
        return row[:width]
    if len(row) < width and (not strict or (len(row) == 1 and kind_of(row[0]) is Kind.DATE)):
        return row + [""] * (width - len(row))
    advice = "write NA in empty cells" if len(row) < width else "quote cells that hold a separator"
    raise InputError(
        f"{where}: {quote(' | '.join(row))} has {count(len(row), 'cell')} and the table has "
        f"{width}: {advice}, or give --separator, --skip-lines or --skip-footer"
    )
