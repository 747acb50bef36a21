"""Read numbers in any common spelling, and never choose silently between two readings."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ssaref._text import quote
from ssaref.tables._cells.cells import Cells, sample

MISSING = frozenset(
    {"", '""', "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing"}
    | {"<na>", "#n/a", "#na", "nat", ":", "..", "...", "…", "--", "---"}
    | {"*" * length for length in range(2, 13)}
)
# A value that is too small to measure or to print.
BOUND = re.compile(r"< ?((?=[0.,]*[1-9])[\d.,]+ ?%?)")

# Unicode normalisation would do more than this table, such as turn 10² into 102.
_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f")),
    0x2019: ord("'"),
}
_UNIT = re.compile(r"^([-+(]?)[$€£¥₹] ?| ?[$€£¥₹%](?=\)?$)")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<g>[{group} '])(?:\d{{3}}(?P=g))*\d{{3}}"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    whole = rf"(?:\d+|{grouped}{indian})"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eED][-+]?\d+)?")


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("D", "e", ", '"), ",": str.maketrans("D,", "e.", ". '")}


def _bare(cell: str) -> str:
    """Drop a currency or percent sign, and bring an accountant's minus to the front."""
    text = cell.strip() if cell.isascii() else cell.translate(_TO_ASCII).strip()
    if text[-1:].isdigit() and (text[0].isdigit() or text[1:2].isdigit()) and text[0] <= "9":
        return text.removeprefix("$")
    text = _UNIT.sub(lambda match: match[1] or "", text, count=1)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def to_number(cell: str, decimal: str) -> float | None:
    """The value of one cell, or None if it is no number with this decimal mark."""
    text = _bare(cell)
    if not _GRAMMAR[decimal].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    text = _bare(cell)
    return any(grammar.fullmatch(text) for grammar in _GRAMMAR.values())


def evident_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in _GRAMMAR if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def choose_decimal(cells: Cells, elsewhere: str | None, *, comma_likely: bool) -> str:
    """Find a column's decimal mark from its own cells, or else take the one seen `elsewhere`."""
    marks, some = cells.marks, sample(cells, 1000)
    if not marks & {".", ","}:
        return "."
    # A cell outside the sample that contradicts the choice is no number, and draws an error.
    if mark := evident_decimal(some) or elsewhere:
        return mark
    marked = (i for i, cell in enumerate(cells) if ("." in cell or "," in cell) and is_number(cell))
    first = next(marked, None)
    if first is None:
        return "."
    cell = cells[first]
    if "." in cell and not comma_likely and not _points_group_thousands([cell, *some]):
        return "."
    if mark := evident_decimal(cells):
        return mark
    raise cells.error(
        first,
        f"is {to_number(cell, '.'):g} with a decimal point and {to_number(cell, ','):g} with a "
        "decimal comma: give --decimal . or --decimal ,",
    )


def _points_group_thousands(cells: Sequence[str]) -> bool:
    # 987 beside 1.012 is far more likely to be followed by 1012 than by about one.
    whole = [abs(x) for cell in cells if "." not in cell and (x := to_number(cell, "."))]
    pointed = [abs(x) for cell in cells if "." in cell and (x := to_number(cell, "."))]
    return bool(whole and pointed) and bool(np.median(whole) > 2 * np.median(pointed))


def parse_numbers(
    cells: Cells, decimal: str, markers: Sequence[str], advice: str
) -> NDArray[np.float64]:
    """Read a column. Empty cells, NA and the declared `markers` become NaN, and <x becomes x/2."""
    absent = MISSING | {marker.lower() for marker in markers}
    values = _plain_numbers(cells, decimal, absent)
    if values is None or np.isinf(values).any():
        values = _spelled_numbers(cells, decimal, absent, advice)
    for marker in markers:
        # A marker is typed as the shell user thinks of it, whatever the file's decimal mark.
        for mark in {".", decimal} if decimal in marker else ".":
            value = to_number(marker, mark)
            if value is not None:
                with np.errstate(over="ignore"):  # -99.99 may have passed through float32.
                    values[np.isin(values, [value, float(np.float32(value))])] = np.nan
    return values


def _plain_numbers(
    cells: Cells, decimal: str, absent: Collection[str]
) -> NDArray[np.float64] | None:
    """Read with Python's own grammar, which is quick and rounds exactly, where it is ours too."""
    if cells.marks & {"_", "." if decimal == "," else ","}:
        return None
    with suppress(ValueError):
        return np.array(cells.text, np.float64)
    with suppress(ValueError):
        plain = ("nan" if c.strip().lower() in absent else c.replace(",", ".") for c in cells)
        return np.fromiter(map(float, plain), np.float64)
    return None


def _spelled_numbers(
    cells: Cells, decimal: str, absent: Collection[str], advice: str
) -> NDArray[np.float64]:
    known: dict[str, float] = {}
    units: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if cell.strip().lower() in absent:
            known[cell] = math.nan
            continue
        bound = BOUND.fullmatch(cell.strip())
        value = to_number(bound[1] if bound else cell, decimal)
        if value is None or math.isinf(value):
            raise cells.error(cells.index(cell), _fault(cell.strip(), decimal) + advice)
        known[cell] = value / 2 if bound else value
        if value:
            units.setdefault("".join(re.findall("[$€£¥₹%]", cell)), cell)
    if len(units) > 1:
        one, other = list(units.values())[:2]
        problem = f"is not in the unit of {quote(one)}: write the whole column in one unit"
        raise cells.error(cells.index(other), problem)
    return np.array([known[cell] for cell in cells])


def _fault(text: str, decimal: str) -> str:
    if re.fullmatch(r"(?i)[-+]?(inf|infinity|∞)", text) or to_number(text, decimal) is not None:
        return "is not finite: correct it"
    if text.startswith("="):
        return "is a formula with no result: save the file from a spreadsheet"
    if is_number(text):
        name = "point" if decimal == "." else "comma"
        return f"is not a number with a decimal {name} (see --decimal): correct it"
    return "is not a number: correct it"
