"""An image's Hankel products an axis at a time, in blocks that fit the cache, which threads share.

Once each line is transformed, every frequency has a Hankel product of its own down axis 0. That is
taken in tiles, as for a series, so its transforms are of a quick length whatever the image's is.
"""

import math
import threading
from collections.abc import Callable
from functools import lru_cache, partial
from queue import SimpleQueue
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref.protocols import Array, Shape
from ssaref_backends._circulant.convolution import fast_length
from ssaref_backends._circulant.tiles import Tiling
from ssaref_backends._crew import crew_of
from ssaref_backends._engine_base import Native
from ssaref_backends._line_engine import LineEngine
from ssaref_backends._runs import runs

# Lengths of tiles, with the nanoseconds for a point. FFTW is slower with a factor of 3. These costs
# are scaled so that they cross those of `transform_cost` where the measured times cross.
_LENGTHS = {f << power: 3.7 if f == 6 else 2.9 for power in range(30) for f in (4, 5, 6)}
_ALONG_LINES = 5.4  # The same for a point of a line, with its copies.
_OVERHEAD = 300_000  # What Python and the waking of threads add to a product.
_BLOCK_POINTS = 2**17
LONGEST = _BLOCK_POINTS // 2  # Along a longer axis, a block would leave the cache.
_CACHE_LINE = 64


@lru_cache(maxsize=64)
def best_lines(shape: Shape, sides: tuple[Shape, Shape]) -> Tiling:
    """The cheapest way to cut each frequency of an image of this shape."""
    found, across = [], fast_length(shape[1])
    side = int(sides[0][0] > sides[1][0])
    short, long = sides[side][0], sides[1 - side][0]
    for length, each in _LENGTHS.items():
        if short <= length <= 4 * shape[0]:
            count = -(-long // (length - short + 1))
            cost = _OVERHEAD + across * (_ALONG_LINES * shape[0] + each * (count + 1) * length)
            found.append(Tiling(cost, side, length, count, count * length * across))
    return min(found)


class Lines:
    """The transforms of the tiles, as ``spectra[member, frequency, tile]``.

    A product is a correlation, which takes the conjugate of the vector's transform.
    """

    def __init__(
        self, engine: LineEngine, sides: tuple[Shape, Shape], tiling: Tiling, stack: Array
    ) -> None:
        self._engine, self._sides, self._length = engine, sides, tiling.length
        self._across, count = fast_length(stack.shape[2]), tiling.count
        width = -(-sides[1 - tiling.side][0] // count)
        # The number of pieces in a vector of each side, and the lines in a piece.
        self._pieces = [(1, sides[tiling.side][0]), (count, width)][:: -1 if tiling.side else 1]
        height, terms = count * width + sides[tiling.side][0] - 1, self._across // 2 + 1
        self._frequencies = runs(terms, max(4, _BLOCK_POINTS // (2 * count * self._length)))
        self._shop = _Shop(engine, height, terms)

        self.spectra = np.empty((len(stack), terms, count, self._length), self._shop.dtype)
        between, scale = self._shop.between, 1 / (self._across * self._length)
        tiles = sliding_window_view(between, height - (count - 1) * width, axis=0)[::width]

        def keep(spectra: Native, room: _Room, some: slice) -> None:
            np.conjugate(self._down(room, tiles[:, some].swapaxes(0, 1)), out=spectra[some])
            spectra[some] *= scale

        for image, spectra in zip(stack, self.spectra, strict=True):
            self._shop.share(partial(self._read, between, image), self._blocks(image))
            between[len(image) :] = 0
            self._shop.share(partial(keep, spectra), self._frequencies)

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        """As `ssaref.protocols.NativeProducts` has it."""
        shop, between = self._shop, self._shop.between
        given, wanted = (
            np.moveaxis(between[: count * lines].reshape(count, lines, -1), 2, 0)
            for count, lines in (self._pieces[side], self._pieces[1 - side])
        )
        with crew_of(self._engine):
            for i, row in enumerate(rows):
                image, found = row.reshape(self._sides[side]), out[i].reshape(self._sides[1 - side])
                data = self.spectra[i % len(self.spectra)]
                shop.share(partial(self._read, between, image), self._blocks(image))
                between[len(image) : math.prod(self._pieces[side])] = 0
                shop.share(partial(self._correlate, data, given, wanted), self._frequencies)
                shop.share(partial(self._write, between, found), self._blocks(found))

    def _blocks(self, image: Array) -> list[slice]:
        return runs(len(image), _BLOCK_POINTS // self._across)

    def _read(self, between: Native, image: Array, room: "_Room", some: slice) -> None:
        lines = room.array(0, (some.stop - some.start, self._across), self._engine.dtype)
        lines[:, : image.shape[1]], lines[:, image.shape[1] :] = image[some], 0
        room.transform(lines, between[some])

    def _down(self, room: "_Room", pieces: Native) -> Native:
        """The conjugates of the pieces' transforms, in the room's second array."""
        shape, lines = (*pieces.shape[:2], self._length), pieces.shape[2]
        padded, spectra = (room.array(i, shape, pieces.dtype) for i in (0, 1))
        padded[..., :lines], padded[..., lines:] = pieces, 0
        np.conjugate(padded, out=padded)
        room.transform(padded, spectra)
        return spectra

    def _correlate(
        self, data: Native, given: Native, wanted: Native, room: "_Room", some: slice
    ) -> None:
        spectra, wanted = self._down(room, given[some]), wanted[some]
        shape = (*wanted.shape[:2], self._length)
        product, found = (room.array(i, shape, spectra.dtype) for i in (0, 1))
        if spectra.shape[1] == 1:
            np.multiply(spectra, data[some], out=product)
        else:
            spectra *= data[some]
            spectra.sum(1, keepdims=True, out=product)
        room.transform(product, found)
        wanted[...] = found[..., : wanted.shape[2]]

    def _write(self, between: Native, image: Array, room: "_Room", some: slice) -> None:
        lines = room.array(0, (some.stop - some.start, self._across), self._engine.dtype)
        room.transform(between[some], lines)
        image[some] = lines[:, : image.shape[1]]


class _Room:
    """One worker's transform, and two stretches of memory that stay in its cache."""

    def __init__(self, engine: LineEngine) -> None:
        self.transform, self._memory = engine.line_transform(), [_aligned(0)] * 2

    def array(self, which: int, shape: Shape, dtype: np.dtype[Any]) -> Native:
        if len(self._memory[which]) < (size := math.prod(shape) * dtype.itemsize):
            self._memory[which] = _aligned(size)
        return np.ndarray(shape, dtype, self._memory[which])


class _Shop(threading.local):
    """What one calling thread needs: the transformed lines `between` the passes, and rooms."""

    def __init__(self, engine: LineEngine, height: int, terms: int) -> None:
        self._engine, self.dtype = engine, np.result_type(engine.dtype, np.complex64)
        # An odd number of cache lines, or a column would fall into a few sets of the cache.
        stride = (-(-terms * self.dtype.itemsize // _CACHE_LINE) | 1) * _CACHE_LINE
        self.between = _aligned(height * stride).view(self.dtype).reshape(height, -1)[:, :terms]
        self._rooms = [_Room(engine) for _ in range(engine.threads)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shop, (self._engine, *self.between.shape)

    def share(self, work: Callable[[_Room, slice], None], blocks: list[slice]) -> None:
        """Call ``work(room, block)`` for each block. A worker that is free takes the next."""
        rooms, waiting = self._rooms[: len(blocks)], SimpleQueue[slice | None]()
        for block in [*blocks, *[None] * len(rooms)]:
            waiting.put(block)

        def drain(run: range) -> None:
            while block := waiting.get():
                work(rooms[run.start], block)

        with crew_of(self._engine) as crew:
            crew.share(drain, len(rooms))


def _aligned(size: int) -> Native:
    """So many bytes, from the start of a cache line."""
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:size]
