"""Data of any size, read once and a little at a time."""

import math
from collections.abc import Hashable, Iterable, Iterator
from numbers import Number
from typing import Any

import numpy as np

from ssaref._core.basis.lazy import is_lazy, time_first
from ssaref._data.kinds import read_data
from ssaref._settings.sources import get_settings
from ssaref._text import count
from ssaref.errors import InputError
from ssaref.protocols import Array


def chunk_size(taken: int = 0) -> int:
    """How many values to work on at a time, beside the bytes that are `taken`."""
    return min(2**19, (get_settings().memory_limit - taken) // 256 + 1)


def read_chunks(
    source: Any, size: int, channels: int | None = None, dim: Hashable = None, start: int = 0
) -> Iterator[Array]:
    """Yield checked rows of `channels`, or of as many as come first. Arrays are cut to `size`."""
    chunks: Iterable[Any] = [source]
    timed = True
    if is_lazy(source):
        chunks, dim = (
            (block.compute() for block in as_channels(source, dim).to_delayed().flat),
            None,
        )
    elif isinstance(source, Iterator) or _lists_arrays(source):
        chunks, timed = source, False
    for piece in (piece for chunk in chunks for piece in _cut(chunk, size)):
        try:
            rows = read_rows(piece, channels, dim, timed=timed)
        except InputError as error:
            where = f"in the chunk that starts at point {start}, " * bool(start)
            raise InputError(f"{where}{error}") from None
        if len(rows):
            start, channels = start + len(rows), rows.shape[1]
            yield rows


def as_channels(lazy: Any, dim: Hashable) -> Any:
    """A Dask array (N, C) that is cut along time alone."""
    array = time_first(lazy, dim)[0]
    array = array.rechunk(dict.fromkeys(range(1, array.ndim), -1))
    return (
        array.reshape(len(array), -1)
        if array.ndim > 2
        else array
        if array.ndim == 2
        else array[:, None]
    )


def _lists_arrays(source: object) -> bool:
    listed = source[:1] if isinstance(source, list | tuple) else []
    return any(getattr(first, "shape", ()) for first in listed)


def _cut(chunk: Any, size: int) -> Iterable[Any]:
    """Slices of what may lie on a disk: a memory map, or an array of h5py or Zarr."""
    stored = hasattr(chunk, "chunks") and not hasattr(chunk, "dims")
    if not (stored or isinstance(chunk, np.ndarray)) or math.prod(shape := chunk.shape) <= size:
        return [chunk]
    step = size // math.prod(shape[1:]) + 1
    return (chunk[start : start + step] for start in range(0, shape[0], step))


def read_rows(data: Any, channels: int | None, dim: Hashable, *, timed: bool = False) -> Array:
    """One chunk, as rows of channels. It may be one point, or one row where channels are due."""
    if isinstance(data, float | Number) or getattr(data, "ndim", None) == 0:
        data, dim = data.reshape(1) if hasattr(data, "reshape") else np.array([data]), None
    values = read_data(data, dim=dim, timed=timed)[0]
    if values.ndim == 1:
        values = values[None] if len(values) == channels else values[:, None]
    if len(values) and values.shape[1] != (due := channels or values.shape[1] or 1):
        raise InputError(
            f"the data have {count(values.shape[1], 'channel')}, where the fit takes {due}: give "
            "time down axis 0, and a column for each channel"
        )
    return values


def overlapping(chunks: Iterable[Array], shared: int, size: int) -> Iterator[Array]:
    """Join chunks to stretches of `size` values or more, each of which repeats `shared` rows.

    Only the last may be smaller. Data of no more than `shared` rows come back as they are.
    """
    waiting, rows, joined = [], 0, False
    for chunk in chunks:
        waiting.append(chunk)
        rows += len(chunk)
        if rows > 2 * shared and rows * chunk.shape[1] >= size:
            yield (stretch := np.concatenate(waiting))
            waiting, rows, joined = [stretch[rows - shared :]], shared, True
    if rows > shared * joined:
        yield np.concatenate(waiting)
