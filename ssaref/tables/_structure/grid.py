"""The rectangle of data, once it is cut out of its file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ssaref._runtime.threads import cached_property
from ssaref._text import quote
from ssaref.tables._cells.cells import Cells, sample
from ssaref.tables._cells.classify import CellKind, column_kind
from ssaref.tables._cells.numerals import evident_decimal


@dataclass(frozen=True)
class Grid:
    """The data by columns, and where they came from."""

    names: list[str] | None
    text: Sequence[Sequence[str]]
    lines: Sequence[int]
    markers: Sequence[str] = ()
    skipped: int = 0
    separator: str | None = None
    unit: str = "line"
    # Lines inside the data that hold nothing but may stand for missing values.
    empty_lines: Sequence[int] = ()
    comment_lines: Sequence[int] = ()
    by_year: bool = False  # A row holds a year, and a column a month or a quarter.
    # The year or date that heads a column, where series run along the rows.
    periods: dict[int, str] = field(default_factory=dict)
    # Once a table is reshaped, what its rows and columns were in the file.
    places: Sequence[str] = ()
    titles: Sequence[str] = ()
    origin: "Grid | None" = None

    @property
    def width(self) -> int:
        return len(self.text)

    @cached_property
    def kinds(self) -> list[CellKind]:
        return [column_kind(self[j], self.markers) for j in range(self.width)]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the file's numbers show, if they show one."""
        file = self.origin or self
        numeric = (j for j, kind in enumerate(file.kinds) if kind is CellKind.NUMBER)
        return evident_decimal(cell for j in numeric for cell in sample(file[j], 20))

    @cached_property
    def comma_likely(self) -> bool:
        """Semicolons and dates such as 31.01.2024 come from countries with a decimal comma."""
        dotted = any(re.match(r"\s*\d\d?\.\d\d?\.\d\d", self[j][0]) for j in range(self.width))
        return self.separator == ";" or (dotted and self.separator != ",")

    def __getitem__(self, column: int) -> Cells:
        return Cells(self.text[column], self.where)

    def name(self, column: int) -> str:
        """The column's header, which may be empty."""
        return self.names[column] if self.names else ""

    def describe(self, column: int) -> str:
        """Name a column for a message."""
        name = quote(self.name(column)) if self.name(column) else column
        return self.titles[column] if self.titles else f"column {name}"

    def where(self, row: int) -> str:
        """Name a row for a message."""
        return self.places[row] if self.places else f"{self.unit} {self.lines[row]}"

    def reshaped(
        self, names: list[str], text: Sequence[Sequence[str]], places: list[str], titles: list[str]
    ) -> "Grid":
        """The same cells in other rows and columns."""
        file = self.markers, self.skipped, self.separator, self.unit
        return Grid(names, text, (), *file, places=places, titles=titles, origin=self)

    def with_empty_rows(self) -> "Grid":
        """Put the empty lines back, as rows of missing values."""
        if not self.empty_lines:
            return self
        at = np.searchsorted(self.lines, self.empty_lines)
        text = [np.insert(np.array(cells, object), at, "").tolist() for cells in self.text]
        lines = sorted([*self.lines, *self.empty_lines])
        return replace(self, text=text, lines=lines, skipped=self.skipped - len(at), empty_lines=())
