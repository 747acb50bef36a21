"""Tell what one cell holds."""

from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum, auto
from itertools import islice

from ssaref.tables._cells.cells import sample
from ssaref.tables._cells.dates import is_date
from ssaref.tables._cells.numerals import BOUND, MISSING, is_number


class Kind(Enum):
    """What a cell, or most of a column, holds."""

    EMPTY = auto()
    MISSING = auto()  # Or a bound such as "<1", which says as little about its column.
    NUMBER = auto()
    DATE = auto()
    GARBLED = auto()  # More like a damaged number or date than like a word: "?0.2".
    TEXT = auto()


DATA = (Kind.NUMBER, Kind.DATE)


def kind_of(cell: str, markers: Collection[str] = ()) -> Kind:
    """Classify a cell. `markers` are the declared marks of missing values."""
    text = cell.strip()
    if not text:
        return Kind.EMPTY
    if len(text) > 400:
        return Kind.TEXT
    if is_number(text):
        return Kind.NUMBER
    if text.lower() in MISSING or text in markers or BOUND.fullmatch(text):
        return Kind.MISSING
    if is_date(text):
        return Kind.DATE
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    if (digits >= letters and not text[0].isalpha()) or text.startswith("#"):
        return Kind.GARBLED
    return Kind.GARBLED if text.lower().lstrip("+-") in ("inf", "infinity") else Kind.TEXT


def column_kind(cells: Sequence[str], markers: Collection[str] = ()) -> Kind:
    """Classify a column. A minority of numbers is enough, so that the rest draw an error."""
    kind = _commonest([kind_of(cell, markers) for cell in sample(cells, 60)])
    if kind is Kind.EMPTY:  # The column may hold a few values that the sample missed, or bounds.
        distinct = islice(dict.fromkeys(cells), 60)
        return _commonest([kind_of(BOUND.sub(r"\1", cell), markers) for cell in distinct])
    return kind


def _commonest(kinds: list[Kind]) -> Kind:
    counts = Counter(kinds)
    filled = counts.total() - counts[Kind.EMPTY] - counts[Kind.MISSING]
    if not filled:
        return Kind.EMPTY
    best = max(Kind.DATE, Kind.NUMBER, key=counts.__getitem__)
    if 4 * counts[best] >= filled:
        return best
    return Kind.GARBLED if 2 * counts[Kind.GARBLED] > filled else Kind.TEXT
