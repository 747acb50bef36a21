"""The command-line flags of the reader."""

import argparse
from dataclasses import fields
from typing import Any

import numpy as np

from ssaref._text import count
from ssaref.errors import InputError
from ssaref.tables._options import REPEATS, Options, make_options
from ssaref.tables._reading import Table, read_matrix, read_with


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    """Give a command the positional FILE and every flag with which ``ssaref`` reads it.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The command's parser.
    """
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, aligned text, xlsx or .npy; - for standard input"
    )
    add = parser.add_argument_group(
        "reading the file", "Most files need none of these. An error names the one to give."
    ).add_argument
    for flag, meaning in {
        "--column": "the values, by name or by place from 0; repeat it for several channels",
        "--row": "the same, for a series that runs along a row",
        "--date-column": "the dates; repeat it for date and time, or for year, month and day",
    }.items():
        add(flag, action="append", metavar="NAME_OR_INDEX", help=meaning)
    add(
        "--missing",
        action="append",
        default=[],
        metavar="MARKER",
        help="a value that means no data, such as -99.99; may be repeated",
    )
    add(
        "--date-format",
        metavar="FORMAT",
        help="dmy, mdy, ymd, excel, unix, unix-ms, or a pattern such as %%d.%%m.%%Y",
    )
    add("--ignore-dates", action="store_true", help="take the rows as evenly spaced")
    add("--sort", action="store_true", help="put the rows in order of date")
    add("--repeats", choices=REPEATS, help="how to merge rows that share a date")
    add(
        "--separator",
        metavar="CHAR",
        help="one character, or comma, semicolon, tab, space, wide (two spaces or more), none",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add("--sheet", metavar="NAME_OR_INDEX", help="the worksheet of an xlsx file")
    add("--header", action=argparse.BooleanOptionalAction, help="the first row names the columns")
    add("--skip-lines", type=int, default=0, metavar="N", help="leave out the first N lines")
    add("--skip-footer", type=int, default=0, metavar="N", help="leave out the last N lines")
    add("--skip-empty", action="store_true", help="empty rows are layout, not missing values")


def read_arguments(
    args: argparse.Namespace,
    *,
    allow_gaps: bool = False,
    all_columns: bool = False,
    image: bool = False,
) -> Table:
    """Read the file that a command was given, as its flags say.

    Parameters
    ----------
    args : argparse.Namespace
        Parsed by a parser that `add_reader_arguments` filled.
    allow_gaps : bool
        Missing values become NaN, and are not refused.
    all_columns : bool
        Without --column, several columns of values are all read, and are not refused.
    image : bool
        Read the whole file as one block. The table's `data` is then a 2-D NumPy array.
    """
    if image:
        return _read_image(args, allow_gaps)
    fills = getattr(args, "fill_gaps", False)
    options = options_of(args, allow_gaps=allow_gaps, all_columns=all_columns, fills=fills)
    return read_with(args.file, options)


def options_of(args: argparse.Namespace, **more: bool) -> Options:
    """The reader's flags, checked."""
    flags: dict[str, Any] = {f.name: getattr(args, f.name, f.default) for f in fields(Options)}
    flags |= {"matrix": False, **more}
    return make_options(**flags)


def given_flags(args: argparse.Namespace) -> list[str]:
    """The names of the reader's flags that were given."""
    add_reader_arguments(reader := argparse.ArgumentParser())
    defaults = vars(reader.parse_args(["-"]))
    del defaults["file"]
    return [name for name, default in defaults.items() if getattr(args, name, default) != default]


def _read_image(args: argparse.Namespace, allow_gaps: bool) -> Table:
    if given := given_flags(args):
        raise InputError(
            f"--{given[0].replace('_', '-')} is for tables, and a window of ROWSxCOLUMNS reads the "
            "whole file as an image: drop the flag, or give one number as the window"
        )
    image: Any = read_matrix(args.file)
    if image.ndim != 2:
        raise InputError(
            "a window of ROWSxCOLUMNS needs an image, and the file holds one series of "
            f"{count(image.size, 'point')}: give one number as the window"
        )
    if not allow_gaps and len(gaps := np.argwhere(np.isnan(image))):
        raise InputError(
            f"the image has {count(len(gaps), 'missing value')}, first at row {gaps[0, 0]} and "
            f"column {gaps[0, 1]} (from 0): SSA needs every value, so give --fill-gaps"
        )
    return Table(image, f"Read an image of {image.shape[0]:,} rows and {image.shape[1]:,} columns.")
