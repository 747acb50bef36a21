"""Read xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ssaref._text import plain
from ssaref.errors import InputError
from ssaref.tables._cells.numerals import is_number
from ssaref.tables._formats.source import check_bytes, check_cells
from ssaref.tables._formats.splitting import Rows, gather
from ssaref.tables._lookup import look_up, menu, tidy
from ssaref.tables._options import Key, Options

ZIP = b"PK\x03\x04"
# A formula with no stored result, as a library writes it. An empty string is a result.
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def load_sheet(data: bytes, options: Options, notes: list[str]) -> Rows:
    """Give one worksheet's cells as text, so that they follow the rules of a CSV."""
    import openpyxl  # Slow to import, and most files are text.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            check_bytes(sum(m.file_size for m in archive.infolist()), "the unpacked workbook")
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore")
            # Such formulas would pass for empty cells. As text they draw an error.
            parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            calculated = not any(_UNCALCULATED.search(archive.read(name)) for name in parts)
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=calculated, keep_links=False
            )
            sheet = _choose_sheet(book.worksheets, options.sheet, notes)
            cells = list(_rows(sheet, options.decimal or "."))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise InputError(
            f"the file is a zip archive but no readable xlsx workbook ({plain(error)}): "
            "unpack it, or save it as xlsx or CSV"
        ) from error
    while cells and not cells[-1]:
        cells.pop()
    end = max(0, len(cells) - options.skip_footer)
    return gather(islice(enumerate(cells, 1), options.skip_lines, end), len(cells))


def _choose_sheet(sheets: list[Any], key: Key | None, notes: list[str]) -> Any:
    names = [tidy(sheet.title) for sheet in sheets]
    if key is not None:
        return sheets[look_up(key, names, "--sheet", notes)]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    found = visible if len(visible) == 1 else list(filter(_has_numbers, visible)) or visible[:1]
    if len(found) != 1:
        raise InputError(
            f"the workbook has several sheets of numbers: give --sheet with one of {menu(names)}"
        )
    return found[0]


def _has_numbers(sheet: Any) -> bool:
    """Whether two rows hold numbers, as they do not in a sheet of notes."""
    numeric = (row for row in _rows(sheet, ".") if any(map(is_number, row)))
    return len(list(islice(numeric, 2))) == 2


def _rows(sheet: Any, decimal: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    size = 0
    for values in sheet.iter_rows(values_only=True):
        check_cells(size := size + max(1, len(values)))
        row = [_as_text(value, decimal) for value in values]
        while row and not row[-1]:
            row.pop()
        yield row


def _as_text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        text = repr(value)
        # A fourth decimal keeps a stored 1.234 from looking like a thousand and more.
        text += "0" if text[-4:-3] == "." and "e" not in text else ""
        return text.replace(".", decimal)
    return "" if value is None else str(value)
