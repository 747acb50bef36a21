"""From a file to its grid of cells, whatever the format."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ssaref.errors import InputError
from ssaref.tables._formats.binary import ZIP, load_sheet
from ssaref.tables._formats.bulk import edges, split_body
from ssaref.tables._formats.npy import NPY, load_array
from ssaref.tables._formats.source import Source, check_cells, decode, read_bytes
from ssaref.tables._formats.splitting import Rows, check_size, clean, split_text
from ssaref.tables._options import Options
from ssaref.tables._structure.crosstab import find_crosstab
from ssaref.tables._structure.grid import Grid
from ssaref.tables._structure.layout import find_grid


def load(source: Source, options: Options, warnings: list[str]) -> Grid | NDArray[np.float64]:
    """The grid of a text or a worksheet, or the array of a .npy file."""
    data = read_bytes(source)
    if data.startswith(NPY):
        return load_array(data)
    if data.startswith(ZIP):
        return _grid(load_sheet(data, options, warnings), options, warnings)
    text = decode(data, options.encoding, warnings)
    del data  # Two copies of a long file are enough at any one time.
    text = clean(text)
    if ends := edges(text):
        with suppress(InputError):  # Only the whole text can tell the line.
            if grid := _long_grid(text, *ends, options):
                return grid
    if len(text) > 2**20:
        check_size(text, options)
    return _grid(split_text(text, options), options, warnings)


def _grid(rows: Rows, options: Options, warnings: list[str]) -> Grid:
    crosstab = None if options.matrix else find_crosstab(rows, options, warnings)
    return crosstab or find_grid(rows, options, warnings)


def _long_grid(text: str, head: str, tail: str, options: Options) -> Grid | None:
    """Find the layout from the two ends alone, and split all that lies between in one go."""
    doubts: list[str] = []
    rows = split_text(head + tail, options)
    grid = _grid(rows, options, doubts)
    first, last, seam = grid.lines[0], grid.lines[-1], head.count("\n")
    unbroken = first <= seam < last and len(grid.lines) == last - first + 1
    if doubts or grid.periods or not unbroken:
        return None
    lines = range(first, last + 1 + text.count("\n", len(head), len(text) - len(tail)))
    check_cells(len(lines) * grid.width)
    lengths = [max(map(len, cells)) for cells in grid.text]
    columns = split_body(text, lines, str(rows.separator), lengths)
    return replace(grid, text=columns, lines=lines) if columns else None
