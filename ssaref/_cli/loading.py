"""From FILE to data that can be decomposed: read, and filled if that was asked for."""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import ssaref
from ssaref._cli.report import Printer, warn
from ssaref._settings.settings import get_settings
from ssaref._text import count, format_bytes
from ssaref.errors import ConvergenceError, InputError, amended
from ssaref.tables import read_arguments
from ssaref.tables._formats import source
from ssaref.tables._formats.npy import npy_shape

_ROUNDING = 1e-5  # A share of the largest value, by which a fill of 0 may be under it.


@dataclass(frozen=True, eq=False)
class Input:
    """A Series, a DataFrame or an image to analyse. `filled` marks the estimated points."""

    data: Any
    filled: Any = None

    def columns(self) -> dict[str, Any]:
        """What every output file starts with."""
        return {"value": self.data} | ({} if self.filled is None else {"filled": self.filled})


def read(args: argparse.Namespace, report: Printer, *, all_columns: bool = False) -> Any:
    """Read the file and say what it held. Gaps are NaN, and only where a flag allows them."""
    if not args.fill_gaps and (args.fill_window or args.fill_rank):
        raise InputError("--fill-window and --fill-rank are for --fill-gaps: give that too")
    image = isinstance(getattr(args, "window", None), tuple)
    shape = npy_shape(args.file)
    if shape and (fault := excess(shape)):
        way = "use ssaref decompose --window L and ssaref apply, which read it in chunks"
        way = "pass the array to ssaref.decompose in Python" if image else way
        raise InputError(f"{fault}: save a part of it, or {way}")
    gaps = args.fill_gaps or getattr(args, "skip_gaps", False)
    try:
        table = read_arguments(args, allow_gaps=gaps, all_columns=all_columns, image=image)
    except InputError as error:
        if "skip_gaps" in args and "--fill-gaps" in str(error) and not gaps:
            raise amended(error, after=" (--skip-gaps leaves gaps out instead)") from None
        raise
    report.say(table.summary if args.fill_gaps else table.summary.replace(" to fill", " to skip"))
    for warning in table.warnings:
        warn(warning)
    return table.data


def excess(shape: tuple[int, ...], value_bytes: int = 8) -> str | None:
    """Why a .npy file cannot be read whole, at so many bytes a value; or None if it can."""
    values, limit = math.prod(shape), get_settings().memory_limit
    held = f"the file has {count(values, 'value')}"
    if values > source.MAX_CELLS:
        return f"{held}, and at most {source.MAX_CELLS:,} are read whole"
    if values * value_bytes > limit:
        return f"{held}, too many to read whole within memory_limit={format_bytes(limit)}"
    return None


def complete(args: argparse.Namespace, data: Any, report: Printer, *, apart: bool = False) -> Input:
    """Fill the gaps, if that was asked for. With `apart`, no column informs another."""
    if not args.fill_gaps:
        return Input(data)
    gaps = np.isnan(data)
    if total := int(np.asarray(gaps).sum()):
        window = args.fill_window or (args.window if isinstance(data, np.ndarray) else None)
        try:
            fills = [
                ssaref.fill_gaps(part, window, args.fill_rank)
                for part in ([data[[name]] for name in data] if apart and data.ndim > 1 else [data])
            ]
        except (InputError, ConvergenceError) as error:
            advice = "the flags are --fill-window and --fill-rank"
            raise amended(error, "in filling the gaps, ", f" ({advice})") from None
        filled = pd.concat(fills, axis=1) if len(fills) > 1 else fills[0]
        report.say(f"Filled {count(total, 'value')}.")
        # A column of counts gets no negative value, whatever the method.
        axis = None if isinstance(data, np.ndarray) else 0
        negative = (filled < 0) & (np.nanmin(data, axis) >= 0)
        if held := int(np.asarray(negative & (filled < -_ROUNDING * np.nanmax(data, axis))).sum()):
            warn(f"no known value is negative, so the fill was held at 0 at {count(held, 'point')}")
        data = filled - filled * negative
    return Input(data, gaps)
