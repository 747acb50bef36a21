"""Write a table as CSV that reads back exactly and is safe to open in a spreadsheet, or as .npy."""

import csv
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssaref._runtime.files import Destination, replacing
from ssaref._text import printable

# Where a spreadsheet may start a cell: some split at semicolons and tabs, whatever the quotes.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\0\"]*[-+=@－＋＝＠])")
# What a terminal would act on, less the tab and line break that a quoted cell may hold; then the
# separators and overrides that reorder a line. Joiners stay, since some scripts need them.
_CONTROL = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def write_table(frame: pd.DataFrame, destination: Destination) -> None:
    """Write a DataFrame and its index as UTF-8 CSV.

    Floats get the shortest digits that read back exactly, NaN is an empty cell, and dates are
    ISO 8601. Text that a spreadsheet would run as a formula gets a leading apostrophe, and a
    control character other than a tab or a line break is spelt out as its Python escape.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. An index without a name is headed "index".
    destination : str or path
        The file, which is replaced only once the new one is whole, or "-" for standard output.

    Raises
    ------
    InputError
        If the destination cannot be written.
    """
    with replacing(destination) as draft:
        write_csv([frame], draft)


def write_csv(frames: Iterable[pd.DataFrame], path: Path) -> None:
    """Write the rows of tables that follow each other, under the headings of the first."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, frame in enumerate(frames):
            levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
            if number == 0:
                names = ["index" if level.name is None else level.name for level in levels]
                writer.writerow(map(_as_text, [*names, *frame.columns]))
            columns = [*levels, *(pd.Index(frame.iloc[:, j]) for j in range(frame.shape[1]))]
            writer.writerows(zip(*map(_cells, columns), strict=True))


def write_npy(frames: Iterable[pd.DataFrame], path: Path) -> list[str]:
    """Write them as one array of doubles, without the index. Return the headings that it lacks."""
    rows, names = 0, []
    with path.open("wb") as file:
        for frame in frames:
            rows, names = rows + len(frame), list(frame.columns)
            # NumPy pads a header, so that the first axis can grow in place.
            header = {"descr": "<f8", "fortran_order": False, "shape": (rows, len(names))}
            file.seek(0)
            np.lib.format.write_array_header_1_0(file, header)
            file.seek(0, os.SEEK_END)
            file.write(frame.to_numpy("<f8", na_value=np.nan).tobytes())
    return names


def _as_text(label: Any) -> str:
    if isinstance(label, int | float | np.number):
        return str(label)
    # Before Python 3.13 the csv module leaves a lone carriage return unquoted.
    text = _CONTROL.sub(lambda found: printable(found[0]), re.sub(r"\r\n?", "\n", str(label)))
    return _FORMULA.sub(r"\1'", text)


def _cells(column: pd.Index) -> list[Any]:
    if isinstance(column, pd.DatetimeIndex) and column.tz is None:
        times = column.to_numpy()
        known = times[~np.isnat(times)]
        unit: Any = next(
            u for u in ("D", "s", "ms", "us", "ns") if (known.astype(f"M8[{u}]") == known).all()
        )
        cells = [text.replace("T", " ") for text in np.datetime_as_string(times, unit).tolist()]
    elif column.dtype.kind in "biuf":
        cells = column.tolist()
    else:
        cells = list(map(_as_text, column))
    for i in np.flatnonzero(column.isna()):
        cells[i] = ""
    return cells
