"""What a caller can say about a file to settle what the file leaves open."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ssaref._text import quote
from ssaref.errors import InputError

Key = str | int

REPEATS = ("first", "last", "mean", "sum")
_SEPARATOR_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "wide": "  ",
    "none": "",
}


@dataclass(frozen=True)
class Options:
    """The arguments of `read_table`, checked."""

    column: tuple[Key, ...] = ()
    row: tuple[Key, ...] = ()
    missing: tuple[str, ...] = ()
    allow_gaps: bool = False
    date_column: tuple[Key, ...] = ()
    date_format: str | None = None
    ignore_dates: bool = False
    sort: bool = False
    repeats: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Key | None = None
    header: bool | None = None
    skip_lines: int = 0
    skip_footer: int = 0
    skip_empty: bool = False
    all_columns: bool = False  # For batches: with no `column`, every column of values.
    fills: bool = False  # The gaps will be filled, so no channel may be left with an empty end.
    matrix: bool = False  # For `read_matrix`, which has no flags and gives no warnings.

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal {quote(self.decimal)} is not a decimal mark: use . or ,")
        if self.repeats not in (None, *REPEATS):
            raise InputError(
                f"--repeats {quote(self.repeats)} is unknown: choose from {', '.join(REPEATS)}"
            )
        separator = "," if self.separator in (None, "", "  ") else str(self.separator)
        if len(separator) > 1 or separator in '"\r\n':
            raise InputError(
                f"--separator {quote(self.separator)} cannot divide columns: give one character, "
                "or tab, space, wide or none"
            )
        for flag, lines in ("--skip-lines", self.skip_lines), ("--skip-footer", self.skip_footer):
            if not isinstance(lines, Integral) or lines < 0:
                raise InputError(f"{flag} {quote(lines)} is not a count of lines: give 0 or more")
        if self.ignore_dates and (self.sort or self.repeats):
            raise InputError("--sort and --repeats need the dates: drop them or --ignore-dates")
        if self.row and self.column:
            raise InputError("a series runs along a --row or down a --column: give one of them")


def make_options(*, missing: Any, separator: str | None, **others: Any) -> Options:
    """Bring the arguments that may be spelled in several ways to one spelling."""
    others |= {name: _several(others[name]) for name in ("column", "row", "date_column")}
    return Options(
        missing=tuple(str(marker).strip() for marker in _several(missing)),
        separator=separator and _SEPARATOR_NAMES.get(separator, separator),
        **others,
    )


def _several(items: Any) -> tuple[Any, ...]:
    if items is None:
        return ()
    return (items,) if isinstance(items, str) or not isinstance(items, Iterable) else tuple(items)
