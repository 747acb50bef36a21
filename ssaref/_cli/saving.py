"""A command's files: checked before the work, and replaced only when all of it is done."""

import argparse
import os
import stat
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssaref._cli.report import Report
from ssaref._runtime.files import check_writable, replacing
from ssaref.errors import ConfigurationError, InputError
from ssaref.tables import write_table

_PICTURES = (".png", ".svg", ".pdf")
_NOT_CSV = (".xlsx", ".xls", ".ods", ".npy", ".npz", ".parquet", ".json", ".gz", ".zip", *_PICTURES)


def prepare(args: argparse.Namespace, **more: str | None) -> Report:
    """Refuse outputs that cannot be written or would destroy something. Start the report."""
    tables = {"--output": args.output} | {f"--{name}": path for name, path in more.items()}
    source = getattr(args, "file", None)
    # A terminal may well be both read and written.
    taken = {_identity(source, 0): "the input"} if source and _is_file(source) else {}
    for flag, path in (tables | {"--plot": args.plot}).items():
        if path is None:
            continue
        suffix = Path(path).suffix.lower()
        if flag == "--plot" and suffix not in _PICTURES:
            raise InputError(f"--plot {path!r} names no format: end it in .png, .svg or .pdf")
        if flag != "--plot" and suffix in _NOT_CSV:
            raise InputError(f"{flag} writes CSV, and {path!r} would mislead: end it in .csv")
        if path == "-" and sys.stdout is None:
            raise InputError(f"{flag} - needs standard output, which is closed: name a file")
        check_writable(path)
        if (other := taken.setdefault(_identity(path, 1), flag)) != flag:
            raise InputError(f"{flag} {path!r} would overwrite {other}: choose another name")
    if args.plot is not None:
        try:
            import_module("ssaref.plots")
        except ImportError as error:
            raise ConfigurationError(str(error)) from None
    return Report(aside=taken.get(_identity("-", 1), "the input") != "the input")


def save(
    args: argparse.Namespace,
    columns: Callable[[], Mapping[Any, Any]],
    draw: Callable[[Any, Any], object],
    height: float = 7,
) -> None:
    """Write `columns()` to --output and ``draw(ssaref.plots, figure)`` to --plot, if asked for."""
    with ExitStack() as drafts:
        if args.plot is not None:
            _draw(draw, drafts.enter_context(replacing(args.plot)), height)
        if args.output is not None:
            write_table(tabulate(columns()), args.output)


def tabulate(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """Put results side by side: CHANNEL.NAME for channels, and a row a pixel for images."""
    flat: dict[Any, Any] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray):
            pixels = pd.MultiIndex.from_product(
                [*map(range, values.shape)], names=["row", "column"]
            )
            flat[None, name] = pd.Series(values.ravel(), pixels)
        elif isinstance(values, pd.DataFrame):
            flat |= {(channel, name): values[channel] for channel in values}
        else:
            flat[name if isinstance(name, tuple) else (None, name)] = values
    places = {channel: j for j, channel in enumerate(dict.fromkeys(key[0] for key in flat))}
    keys = sorted(flat, key=lambda key: places[key[0]])
    # As 0 and 1, a mark reads as a number in any program, and may be absent from later rows.
    series = [flat[key].astype("Int8") if flat[key].dtype == bool else flat[key] for key in keys]
    # Left to join them itself, pandas 2 loses rows of dates that have a frequency.
    rows = series[0].index.append([each.index for each in series[1:]]).unique()
    frame: pd.DataFrame = pd.concat([each.reindex(rows) for each in series], axis=1)
    frame.columns = [name if channel is None else f"{channel}.{name}" for channel, name in keys]
    names = series[0].index.names
    return frame.rename_axis([f"{n}_index" if n in frame.columns else n for n in names])


def _draw(draw: Callable[[Any, Any], object], path: Path, height: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, height), layout="constrained")
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which the picture says well enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(import_module("ssaref.plots"), figure)
        figure.savefig(path, dpi=110)


def _status(path: str, descriptor: int) -> os.stat_result | None:
    try:
        return os.fstat(descriptor) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None


def _is_file(source: str) -> bool:
    status = _status(source, 0)
    return status is not None and stat.S_ISREG(status.st_mode)


def _identity(path: str, descriptor: int) -> object:
    """Equal for any two names of one file, whether by a link or by a redirection."""
    status = _status(path, descriptor)
    return (status.st_dev, status.st_ino) if status else os.path.realpath(path)
