"""One pass over new data, which adds their windows to a stream."""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from importlib import import_module
from itertools import accumulate, chain
from numbers import Real
from typing import Any

import numpy as np

from ssaref._core.basis.chunks import as_channels, chunk_size, overlapping, read_chunks, read_rows
from ssaref._core.basis.lazy import is_lazy
from ssaref._core.basis.moments import Moments, total
from ssaref._core.basis.stream import Stream
from ssaref._runtime.blas import serial_blas
from ssaref._runtime.memory import require_memory
from ssaref._runtime.progress import progress
from ssaref.errors import InputError
from ssaref.protocols import Array

_FAN_IN = 16  # Sums that one Dask task joins.


def check_forgetting(value: object) -> float:
    """What each new point multiplies the weight of the past by."""
    if not isinstance(value, Real) or isinstance(value, bool) or not 0 < float(value) <= 1:
        raise InputError(
            f"forgetting={value!r:.60} is invalid: give a number above 0 and up to 1, such as "
            "0.999 to remember about 1,000 points, or 1 to forget nothing"
        )
    return float(value)


def absorb(
    stream: Stream | None, source: Any, L: int, rank: int, forgetting: float, dim: Hashable
) -> Stream:
    """Extend a stream, or start one. Call it with the settings pinned."""
    size, channels = chunk_size(), None if stream is None else stream.recent.shape[1]
    if is_lazy(source) and forgetting == 1 and len(array := as_channels(source, dim)) > 2 * L:
        return _summed(stream, _by_dask(array, stream, L, rank, size), rank)
    with progress("Fitting", "points") as advance:
        chunks = read_chunks(source, size, channels, dim)
        stretches = overlapping(
            chain([] if stream is None else [stream.recent], chunks), L - 1, size
        )
        first = next(stretches, np.zeros((0, 1)))
        if stream is None and len(first) <= L:
            raise InputError(
                f"window={L} is too long for {len(first)} points: a fit needs {L + 1} or more"
            )
        _require_room(L, max(first.size, size), first.shape[1])
        stretches = _counted(chain([first], stretches), L, advance)
        if forgetting == 1 and not (first.size < size and _are_few(first.size, L)):
            with serial_blas():
                return _summed(stream, total(Moments.of(s, L, rank) for s in stretches), rank)
        stream = stream or Stream.starting(first[: L - 1])
        for stretch in stretches:
            stream = stream.taking(stretch[L - 1 :], forgetting)
        return stream


def _are_few(values: int, L: int) -> bool:
    """Whether adding windows one by one, at O(L²) each, is as quick as summing their lags."""
    return values <= 3 * L + 2e7 / L**2


def require_window(L: int) -> None:
    """Refuse a window whose XXᵀ does not fit in memory."""
    require_memory(
        _matrix_bytes(L),
        f"a fit at window={L}, which holds {L} x {L} matrices,",
        "shorten the window, use decompose(...).basis()",
    )


def _matrix_bytes(L: int) -> int:
    return 96 * L**2


def _require_room(L: int, values: int, channels: int) -> None:
    needed = _matrix_bytes(L) + 96 * max(values, 2 * L * channels)
    require_memory(needed, f"a fit of {channels} channels at window={L}", "give smaller chunks")


def _counted(stretches: Iterable[Array], L: int, advance: Any) -> Iterator[Array]:
    for stretch in stretches:
        yield stretch
        advance(len(stretch) - L + 1)


def _summed(stream: Stream | None, moments: Moments, rank: int) -> Stream:
    with serial_blas():
        rows = moments.factor(rank)
    stream = stream or Stream.starting(moments.head)
    return stream.adding(rows, moments.count, moments.tail).settled()


def _by_dask(array: Any, stream: Stream | None, L: int, rank: int, size: int) -> Moments:
    """A task for each chunk with the L - 1 points after it, and a tree of tasks that add up."""
    da, delayed = import_module("dask.array"), import_module("dask").delayed
    channels = array.shape[1] if stream is None else stream.recent.shape[1]
    read_rows(np.zeros((1, array.shape[1]), array.dtype), channels, None)
    _require_room(L, size, channels)
    start = 0 if stream is None else 1 - L
    if stream is not None:
        array = da.concatenate([stream.recent, array])
    blocks = da.overlap.overlap(array, {0: (0, L - 1)}, "none")
    starts = accumulate((n - L + 1 for n in blocks.chunks[0]), initial=start)
    work = delayed(partial(_block_moments, L, rank, size), name="ssaref-moments")
    tasks = [
        work(block, start)
        for block, start, n in zip(blocks.to_delayed().flat, starts, blocks.chunks[0], strict=False)
        if n >= L
    ]
    while len(tasks) > 1:
        tasks = [delayed(total)(tasks[i : i + _FAN_IN]) for i in range(0, len(tasks), _FAN_IN)]
    moments: Moments = tasks[0].compute()
    return moments


def _block_moments(L: int, rank: int, size: int, block: Array, start: int) -> Moments:
    stretches = overlapping(read_chunks(block, size, start=start), L - 1, size)
    with serial_blas():
        return total(Moments.of(stretch, L, rank) for stretch in stretches)
