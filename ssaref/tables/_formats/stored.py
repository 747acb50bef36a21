"""The series in a .npy file of any size, which stay on the disk and are read in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ssaref._text import count, listing
from ssaref.errors import InputError
from ssaref.protocols import Array
from ssaref.tables._formats.npy import Header
from ssaref.tables._lookup import look_up, menu
from ssaref.tables._options import Options


@dataclass(frozen=True)
class Stored:
    """Some channels of a file.

    Attributes
    ----------
    channels : list of int
        Those chosen, of `width`. They run `along` the array's "column" or its "row".
    length, span
        How many points the file has of each channel, and which of them are used.
    size : int
        About how many values to read at a time.
    """

    path: str
    header: Header
    along: str
    width: int
    channels: list[int]
    length: int
    span: range
    size: int

    @classmethod
    def chosen(cls, path: str, header: Header, options: Options, size: int) -> "Stored":
        """Those that --column or --row names, or else the only one. No value is read yet."""
        rows, columns = header.shape if header.shape[1:] else (*header.shape, 1)
        by_rows = rows == 1 or bool(options.row)
        length, width = (columns, rows) if by_rows else (rows, columns)
        along, across = ("row", "column") if by_rows else ("column", "row")
        if width > length:
            raise InputError(
                f"the array has {count(width, along)} of {count(length, 'point')}: choose the "
                f"series with --{across}"
            )
        names, keys = [""] * width, options.row or options.column
        if width > 1 and not keys:
            raise InputError(
                f"the file has {width} columns of numbers: choose with --column from {menu(names)}"
            )
        channels = [look_up(key, names, f"--{along}", []) for key in keys] or [0]
        if len(set(channels)) < len(channels):
            raise InputError(f"--{along} names one {along} twice: give each channel once")
        return cls(path, header, along, width, channels, length, range(length), size)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the data, if they were read whole."""
        return (len(self.span), len(self.channels)) if self.channels[1:] else (len(self.span),)

    @property
    def summary(self) -> str:
        """What is read, as in `Table`."""
        facts = [listing([f"{self.along} {j}" for j in self.channels])]
        facts += [count(len(self.span), "point"), "no dates"]
        if trimmed := self.length - len(self.span):
            facts.append(f"{count(trimmed, 'point')} with missing values trimmed from the ends")
        return f"Reading {', '.join(facts)}, in chunks: the file is too large to hold whole."

    def trimmed(self) -> "Stored":
        """Cut to the span that the channels share, from their first values to their last."""
        span = range(self._first(1), self.length - self._first(-1))
        if not span:
            raise InputError("the series share no point: read them one at a time")
        return replace(self, span=span)

    def chunks(self) -> Iterator[Array]:
        """All the points in order, as rows of channels."""
        step = self.size // len(self.channels) + 1
        return (self._checked(self.span[i : i + step]) for i in range(0, len(self.span), step))

    def table(self, start: int, stop: int) -> Any:
        """Some points, with the labels that they would have if the file were read whole."""
        values = self._checked(self.span[(start := max(start, 0)) : stop])
        index = pd.RangeIndex(start, start + len(values))
        if len(self.channels) == 1:
            return pd.Series(values[:, 0], index, name="value")
        numbers = self.channels if self.along == "column" else range(len(self.channels))
        return pd.DataFrame(values, index, [f"column {j}" for j in numbers])

    def _first(self, direction: int) -> int:
        """How many points from one end it takes until every channel has had a value."""
        step, waiting = self.size // len(self.channels) + 1, np.ones(len(self.channels), bool)
        for done in range(0, self.length, step):
            points = range(self.length)[::direction][done : done + step][::direction]
            known = ~np.isnan(self._read(points)[::direction, waiting])
            if known.any(axis=0).all():
                return done + int(known.argmax(axis=0).max())
            waiting[waiting] = ~known.any(axis=0)
        raise InputError(
            f"{self.along} {self.channels[waiting.argmax()]} has no values: choose another with "
            f"--{self.along}"
        )

    def _checked(self, points: range) -> Array:
        if not (finite := np.isfinite(values := self._read(points))).all():
            i, j = divmod(int(finite.argmin()), len(self.channels))
            raise InputError(
                f"{self.along} {self.channels[j]} has {values[i, j]} at point {points[i]} of the "
                "file (from 0): a file that is read in chunks needs every value, so correct it, "
                "or save the stretches on either side as files of their own"
            )
        return values

    def _read(self, points: range) -> Array:
        values = np.empty((len(points), len(self.channels)))
        with np.errstate(over="ignore"):
            if self.header.fortran == (self.along == "column"):  # Each channel lies in one piece.
                for j, channel in enumerate(self.channels):
                    start = channel * self.length + points.start
                    values[:, j] = self.header.values(self.path, start, len(points))
                return values
            for i in range(0, len(points), step := self.size // self.width + 1):
                some = points[i : i + step]
                flat = self.header.values(self.path, some[0] * self.width, len(some) * self.width)
                values[i : i + step] = flat.reshape(-1, self.width)[:, self.channels]
        return values
