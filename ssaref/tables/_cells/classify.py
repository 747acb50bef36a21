"""Tell what one cell holds."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto
from typing import TypeVar

from ssaref.tables._cells.dates import is_date
from ssaref.tables._cells.numerals import MISSING, is_number

T = TypeVar("T")


class Kind(Enum):
    """What a cell, or most of a column, holds."""

    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    GARBLED = auto()  # More like a damaged number or date than like a word: "?0.2".
    TEXT = auto()


DATA = (Kind.NUMBER, Kind.DATE)
# A line drawn across a table.
RULE = re.compile(r"[-=_+|:*~\s]*[-=_*~]{3}[-=_+|:*~\s]*")


def kind_of(cell: str, markers: Collection[str] = ()) -> Kind:
    """Classify a cell. `markers` are the declared marks of missing values."""
    text = cell.strip()
    if not text:
        return Kind.EMPTY
    if len(text) > 400:
        return Kind.TEXT
    if is_number(text):
        return Kind.NUMBER
    if text.lower() in MISSING or text in markers:
        return Kind.MISSING
    if is_date(text):
        return Kind.DATE
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    if (digits >= letters and not text[0].isalpha()) or text.startswith("#"):
        return Kind.GARBLED
    return Kind.GARBLED if text.lower().lstrip("+-") in ("inf", "infinity") else Kind.TEXT


def column_kind(cells: Iterable[str], markers: Collection[str] = ()) -> Kind:
    """Classify a column. A minority of numbers is enough, so that the rest draw an error."""
    counts = Counter(kind_of(cell, markers) for cell in cells)
    filled = counts.total() - counts[Kind.EMPTY] - counts[Kind.MISSING]
    if not filled:
        return Kind.EMPTY
    best = max(Kind.DATE, Kind.NUMBER, key=counts.__getitem__)
    if 4 * counts[best] >= filled:
        return best
    return Kind.GARBLED if 2 * counts[Kind.GARBLED] > filled else Kind.TEXT


def sample(items: Sequence[T], size: int = 200) -> Sequence[T]:
    """About `size` items from all through a sequence."""
    return items[:: max(1, len(items) // size) | 1]
