"""Read a series, several channels or a plain matrix from a file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._data.time_axis import show
from ssaref._text import count, listing, quote
from ssaref.errors import InputError
from ssaref.tables._cells.classify import Kind, sample
from ssaref.tables._cells.markers import marker_warnings
from ssaref.tables._cells.numerals import choose_decimal, parse_numbers
from ssaref.tables._formats.binary import NPY, ZIP, load_array, load_sheet
from ssaref.tables._formats.source import Source, decode, read_bytes
from ssaref.tables._formats.splitting import split_text
from ssaref.tables._options import Key, Options, make_options
from ssaref.tables._structure.columns import Roles, assign_roles
from ssaref.tables._structure.layout import Grid, find_grid
from ssaref.tables._structure.regularize import regularize, warn_of_disorder
from ssaref.tables._structure.timeline import read_times


@dataclass(frozen=True, eq=False)
class Table:
    """What `read_table` read.

    Attributes
    ----------
    data : pandas.Series or pandas.DataFrame
        The values as float64, in a DataFrame if several columns were asked for. The index holds
        the file's dates or times, evenly spaced, or else counts the rows from 0.
    summary : str
        The column, the number of rows, their span and the lines skipped.
    warnings : tuple of str
        What the user should check, one line each.
    """

    data: pd.Series | pd.DataFrame
    summary: str
    warnings: tuple[str, ...] = ()


def read_table(
    source: Source,
    *,
    column: Key | Sequence[Key] | None = None,
    missing: str | float | Iterable[str | float] = (),
    allow_gaps: bool = False,
    date_column: Key | Sequence[Key] | None = None,
    date_format: str | None = None,
    ignore_dates: bool = False,
    sort: bool = False,
    repeats: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Key | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    skip_footer: int = 0,
    skip_empty: bool = False,
) -> Table:
    """Read an evenly spaced series from delimited or aligned text, xlsx or .npy.

    Most files need no option. Where a file can be read in two ways, the error names the one that
    settles it, spelled as its flag: ``--date-format`` for `date_format`, and ``--fill-gaps`` for
    `allow_gaps`.

    Parameters
    ----------
    source : str or path
        The file, or "-" for standard input. The content decides the format, not the name.
    column : str, int or a sequence of them, optional
        The values, by name or by place in the file from 0. Needed if there are several.
    missing : str, float or a sequence of them
        Markers of missing values, beside empty cells and NA.
    allow_gaps : bool
        Give NaN for missing values and absent dates, instead of an error.
    date_column : str, int or a sequence of them, optional
        The dates: one column, a date and a time, or year, month, day and so on.
    date_format : str, optional
        "dmy", "mdy", "ymd", "excel", "unix", "unix-ms" or a ``strptime`` pattern.
    ignore_dates : bool
        Take the rows as evenly spaced, in the file's order.
    sort : bool
        Put the rows in order of date.
    repeats : {"first", "last", "mean", "sum"}, optional
        How to merge rows that share a date.
    separator : str, optional
        One character, or "comma", "semicolon", "tab", "space", "wide" (two spaces or more) or
        "none".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text encoding.
    sheet : str or int, optional
        The worksheet, by name or by place from 0. Needed if several hold data.
    header : bool, optional
        Whether a row of names stands above the data.
    skip_lines, skip_footer : int
        Lines to leave out at the start and at the end.
    skip_empty : bool
        In a file without dates, take empty rows as layout, not as missing values.

    Returns
    -------
    Table

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or is not evenly spaced.
    """
    options = make_options(
        column=column,
        missing=missing,
        allow_gaps=allow_gaps,
        date_column=date_column,
        date_format=date_format,
        ignore_dates=ignore_dates,
        sort=sort,
        repeats=repeats,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header=header,
        skip_lines=skip_lines,
        skip_footer=skip_footer,
        skip_empty=skip_empty,
    )
    return read_with(source, options)


def read_with(source: Source, options: Options) -> Table:
    """`read_table`, with its arguments gathered."""
    warnings: list[str] = []
    data = read_bytes(source)
    if data.startswith(NPY):
        grid, options = _array_grid(load_array(data)), replace(options, decimal=".")
    else:
        grid = _text_grid(data, options, warnings)
    grid = _upright(grid)
    roles = assign_roles(grid, options, warnings)
    frame = _read_values(grid, roles, options, warnings)
    notes: list[str] = []
    spacing, skipped = "", grid.skipped
    if roles.times and not options.ignore_dates:
        frame.index = read_times(grid, roles, options, warnings)
        frame, spacing = regularize(frame, grid.where, options, notes, warnings)
        if roles.numbers_rows and frame.index.dtype.kind == "i" and frame.index[0] in (0, 1):
            frame, spacing = frame.reset_index(drop=True), ""
    else:
        if roles.times:
            warn_of_disorder(lambda: read_times(grid, roles, options, []), grid.where, warnings)
        frame = _with_empty_rows(frame, grid, options, warnings)
        skipped -= len(grid.empty_lines)

    if gaps := int(frame.isna().to_numpy().sum()):
        notes.append(f"{count(gaps, 'value')} to fill")
    span = "no dates"
    if frame.index.name is not None:
        span = f"{show(frame.index[0])} to {show(frame.index[-1])}"
    facts = [listing([grid.describe(j) for j in roles.values]), count(len(grid.lines), "row")]
    facts += [f"{span} ({spacing})" if spacing else span, *notes]
    summary = f"Read {', '.join(facts)}; {count(skipped, grid.unit)} skipped."
    return Table(frame.iloc[:, 0] if frame.shape[1] == 1 else frame, summary, tuple(warnings))


def read_matrix(source: Source) -> NDArray[np.float64]:
    """Read a plain block of numbers from .npy, delimited or aligned text, or xlsx.

    Parameters
    ----------
    source : str or path
        The file, or "-" for standard input. A header and R's or pandas' row labels are left out.

    Returns
    -------
    numpy.ndarray
        float64. A .npy file keeps its shape; a table of one row or one column is 1-D. Empty
        cells and NA become NaN, for the caller to judge.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has a cell that is not a number.
    """
    data = read_bytes(source)
    if data.startswith(NPY):
        return load_array(data)
    try:
        return _matrix(_text_grid(data, Options(matrix=True), []))
    except InputError as error:
        problem, _, advice = str(error).rpartition(": ")
        if not problem or " --" not in advice:
            raise
        # The flags that the advice names belong to `read_table`.
        raise InputError(
            f"{problem}: save a full block of numbers with decimal points, as UTF-8 CSV or .npy"
        ) from None


def _matrix(grid: Grid) -> NDArray[np.float64]:
    columns = list(range(len(grid.columns)))
    if len(columns) > 1 and grid.names and not grid.name(0):
        del columns[0]
    while len(columns) > 1 and not "".join(grid.columns[columns[-1]]).strip():
        columns.pop()
    matrix = np.column_stack([_read_column(grid, j, Options(), "") for j in columns])
    if grid.empty_lines:
        matrix = np.insert(matrix, np.searchsorted(grid.lines, grid.empty_lines), np.nan, axis=0)
    return matrix.ravel() if 1 in matrix.shape else matrix


def _text_grid(data: bytes, options: Options, warnings: list[str]) -> Grid:
    if data.startswith(ZIP):
        return find_grid(load_sheet(data, options), options, warnings)
    text = decode(data, options.encoding, warnings)
    return find_grid(split_text(text, options), options, warnings)


def _array_grid(array: NDArray[np.float64]) -> Grid:
    # Through text, which is exact, an array's columns get the same rules as any others.
    array = array.reshape(-1, 1) if array.ndim == 1 or len(array) == 1 else array
    columns = [list(map(repr, column)) for column in array.T.tolist()]
    return Grid(None, columns, [Kind.NUMBER] * len(columns), np.arange(len(array)), unit="row")


def _upright(grid: Grid) -> Grid:
    """Turn a series that was saved as one long line into a column."""
    if len(grid.lines) > 1 or grid.names or len(grid.columns) < 3 or Kind.DATE in grid.kinds:
        return grid
    cells = [column[0] for column in grid.columns]
    cells = cells if cells[-1].strip() else cells[:-1]
    names = [cells.pop(0).strip()] if grid.kinds[0] is Kind.TEXT else None
    lines = grid.lines.repeat(len(cells))
    return replace(grid, names=names, columns=[cells], kinds=[Kind.NUMBER], lines=lines)


def _read_column(grid: Grid, column: int, options: Options, advice: str) -> NDArray[np.float64]:
    def where(row: int) -> str:
        return grid.where(row) + (f", {grid.describe(column)}" if len(grid.columns) > 1 else "")

    cells = grid.columns[column]
    numeric = (c for c, kind in zip(grid.columns, grid.kinds, strict=True) if kind is Kind.NUMBER)
    others = (cell for cells in numeric for cell in sample(cells, 20))
    # Semicolons and dates such as 31.01.2024 come from countries with a decimal comma.
    dotted = any(re.match(r"\s*\d\d?\.\d\d?\.\d\d", other[0]) for other in grid.columns)
    comma_likely = grid.separator == ";" or (dotted and grid.separator != ",")
    decimal = options.decimal or choose_decimal(cells, others, where, comma_likely=comma_likely)
    return parse_numbers(cells, decimal, options.missing, where, advice)


def _read_values(grid: Grid, roles: Roles, options: Options, warnings: list[str]) -> pd.DataFrame:
    channels: dict[str, NDArray[np.float64]] = {}
    for j in roles.values:
        advice = ", or if it marks a missing value give it to --missing, with --fill-gaps"
        if not roles.times:
            advice += "; --skip-lines and --skip-footer leave out titles and footers"
        if grid.kinds[j] in (Kind.DATE, Kind.TEXT):
            advice = ", or choose another --column (the first is 0)"
        values = _read_column(grid, j, options, advice)
        absent = np.flatnonzero(np.isnan(values))
        if len(absent) == len(values):
            raise InputError(f"{grid.describe(j)} has no values: choose another with --column")
        if len(absent) and not options.allow_gaps:
            cell = grid.columns[j][absent[0]].strip()
            raise InputError(
                f"{grid.describe(j)} has {count(len(absent), 'missing value')} "
                f"({quote(cell) if cell else 'empty'}), at "
                f"{listing([grid.where(i) for i in absent[:5]], len(absent))}: SSA needs every "
                "value, so give --fill-gaps to estimate them"
            )
        warnings += [f"{grid.describe(j)}: {text}" for text in marker_warnings(values, grid.where)]
        name = grid.name(j) or ("value" if len(roles.values) == 1 else f"column {j}")
        channels[f"{name} ({j})" if name in channels else name] = values
    return pd.DataFrame(channels)


def _with_empty_rows(
    frame: pd.DataFrame, grid: Grid, options: Options, warnings: list[str]
) -> pd.DataFrame:
    """With no dates to tell, an empty row may be a missing value, and is taken for one."""
    if options.sort or options.repeats:
        raise InputError("--sort and --repeats need dates, and none were found: give --date-column")
    if grid.comment_lines:
        warnings.append(
            f"line {grid.comment_lines[0]} is a comment inside the data, and was skipped: if it "
            "stands for a value, write NA there"
        )
    if not grid.empty_lines:
        return frame
    if not options.allow_gaps:
        raise InputError(
            f"{grid.unit} {grid.empty_lines[0]} is empty, and no date shows whether a value is "
            "missing there: give --fill-gaps if one is, or --skip-empty if not"
        )
    places = np.searchsorted(grid.lines, grid.empty_lines)
    return pd.DataFrame(np.insert(frame.to_numpy(), places, np.nan, axis=0), columns=frame.columns)
