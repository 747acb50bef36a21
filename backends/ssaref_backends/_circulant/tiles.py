"""Hankel products by short transforms of overlapping stretches of the data, called tiles.

With one side of X short, each tile holds some of its columns. The short vector is transformed
once for all of them, or their transforms are summed before one inverse. That halves the work, and
keeps it in the cache. Each channel has tiles of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from operator import iadd

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref.protocols import Array, Shape
from ssaref_backends._circulant.convolution import (
    Convolver,
    fast_length,
    fast_size,
    transform_cost,
    valid_part,
)
from ssaref_backends._engine_base import Engine, Native, Plan
from ssaref_backends._runs import runs

_LENGTHS = [factor << power for power in range(2, 30) for factor in (4, 5, 6)]
_OVERHEAD = 30_000  # Nanoseconds that Python adds to a product by tiles.


@dataclass(frozen=True, order=True)
class Tiling:
    """Tiles that are `length` long down axis 0, for a product that takes `cost` nanoseconds."""

    cost: float
    side: int  # The side of X whose vectors lie whole in each tile.
    length: int
    count: int  # In each channel.
    points: int  # In all the transforms.


@lru_cache(maxsize=64)
def best_tiling(shape: Shape, sides: tuple[Shape, Shape]) -> Tiling:
    """The cheapest way to cut data of this shape."""
    found = []
    for side, short in enumerate(sides):
        across = math.prod(fast_size(shape[1:]))
        channels, across = (shape[1], 1) if short[1:] == (1,) else (1, across)
        for length in [n for n in _LENGTHS if short[0] < n < shape[0]] + [fast_length(shape[0])]:
            count, points = -(-sides[1 - side][0] // (length - short[0] + 1)), length * across
            cost = _OVERHEAD + transform_cost(points) + transform_cost(points, channels * count)
            found.append(Tiling(cost, side, length, count, channels * count * points))
    return min(found)


@dataclass(frozen=True)
class _Chunk:
    """Tiles that are transformed together. Each has `width` of the `places` of a long vector."""

    channels: slice
    tiles: slice
    places: slice
    width: int


class Tiles:
    """The transforms of the tiles, as ``spectra[member, channel, tile]``."""

    def __init__(
        self, engine: Engine, sides: tuple[Shape, Shape], tiling: Tiling, stack: Array
    ) -> None:
        self._engine, self._side, count = engine, tiling.side, tiling.count
        self._short, self._long = sides[tiling.side], sides[1 - tiling.side]
        self._by_channel = self._short[1:] == (1,)
        if self._by_channel:
            self._short = self._short[:1]
        data = self._channels_first(stack)
        self._convolver = convolver = Convolver(engine, (tiling.length, *fast_size(data.shape[3:])))

        # The first tile is the narrow one: reversed, its missing places come last, as padding does.
        self._width = width = tiling.length - self._short[0] + 1 if count > 1 else self._long[0]
        missing, channels = count * width - self._long[0], data.shape[1]
        self._transforms, together = channels * count, engine.chunk_points // convolver.points
        self._chunks = [
            _Chunk(some, tiles, places, (places.stop - places.start) // (tiles.stop - tiles.start))
            for tiles in [slice(0, 1), *runs(count, together, 1)]
            for places in [
                slice(max(0, tiles.start * width - missing), tiles.stop * width - missing)
            ]
            for some in runs(channels, together // (tiles.stop - tiles.start))
        ]

        padded = np.zeros((*data.shape[:2], missing + data.shape[2], *data.shape[3:]), data.dtype)
        np.multiply(data, 1 / convolver.points, out=padded[:, :, missing:])
        tiles = sliding_window_view(padded, width + self._short[0] - 1, axis=2)[:, :, ::width]
        self.spectra = self._transform(np.moveaxis(tiles, -1, 3))

    def _channels_first(self, rows: Native) -> Native:
        return rows.swapaxes(1, 2) if self._by_channel else rows[:, None]

    def _transform(self, tiles: Array) -> Native:
        flat = tiles.reshape(-1, *tiles.shape[3:])
        first = self._convolver.plan(1).forward(self._engine.put(flat[:1]))
        # Room for them all. An engine makes only real arrays, so it is made by repeating one.
        spectra = first[np.zeros(len(flat), int)]

        def some(plan: Plan, chunk: slice) -> None:
            spectra[chunk] = plan.forward(self._engine.put(flat[chunk]))

        self._convolver.over_rows(len(flat), some)
        return spectra.reshape(*tiles.shape[:3], *spectra.shape[1:])

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        """As `ssaref.protocols.NativeProducts` has it."""
        product = self._expand if side == self._side else self._contract

        def some(groups: Sequence[slice], alone: bool) -> None:
            for group in groups:
                data = self.spectra if len(self.spectra) == 1 else self.spectra[group]
                product(rows[group], data, out[group], alone)

        points = self._transforms * self._convolver.points
        groups = runs(len(rows), self._engine.chunk_points // points)
        self._convolver.share(some, groups, len(rows) * self._transforms)

    def _over_chunks(self, work: partial[Native], alone: bool) -> list[Native]:
        if not alone:
            return [work(self._chunks, False)]
        return self._convolver.share(work, self._chunks, self._transforms)

    def _short_plan(self, count: int, alone: bool) -> Plan:
        # A library's threads spin after their work, and would hold up those that share the tiles.
        shared = self._convolver.shares(len(self._chunks), self._transforms)
        return self._convolver.plan(count, alone=alone and not shared)

    def _expand(self, rows: Native, data: Native, out: Native, alone: bool) -> None:
        """Short vectors to long ones."""
        plan = self._short_plan(len(rows), alone)
        spectra = plan.forward(self._engine.flip(rows.reshape(-1, *self._short))) * 1  # A copy.
        long = self._channels_first(out.reshape(-1, *self._long))
        self._over_chunks(partial(self._write, spectra[:, None, None], data, long), alone)

    def _write(
        self, spectra: Native, data: Native, long: Native, chunks: Sequence[_Chunk], alone: bool
    ) -> None:
        for chunk in chunks:
            theirs = data[:, chunk.channels, chunk.tiles]
            stack, terms = (len(spectra), *theirs.shape[1:3]), theirs.shape[3:]
            plan = self._convolver.plan(math.prod(stack), alone=alone)
            room = None if plan.scratch is None else plan.scratch.reshape(*stack, *terms)
            product = self._engine.xp.multiply(theirs, spectra, out=room)
            kept = (chunk.width, *long.shape[3:])
            valid = valid_part((self._short[0] + self._width - chunk.width, *self._short[1:]), kept)
            flat = product.reshape(-1, *terms) if room is None else plan.scratch
            found, form = plan.inverse_part(flat, valid), (*stack, *kept)
            long[:, chunk.channels, chunk.places].reshape(form)[...] = found.reshape(form)

    def _contract(self, rows: Native, data: Native, out: Native, alone: bool) -> None:
        """Long vectors to short ones."""
        long = self._channels_first(rows.reshape(-1, *self._long))
        total = reduce(iadd, self._over_chunks(partial(self._read, data, long), alone))
        valid = valid_part((self._width, *long.shape[3:]), self._short)
        plan = self._short_plan(len(rows), alone)
        out.reshape(-1, *self._short)[...] = plan.inverse_part(total, valid)

    def _read(self, data: Native, long: Native, chunks: Sequence[_Chunk], alone: bool) -> Native:
        total = None
        for chunk in chunks:
            pieces = long[:, chunk.channels, chunk.places].reshape(-1, chunk.width, *long.shape[3:])
            plan = self._convolver.plan(len(pieces), alone=alone)
            theirs = data[:, chunk.channels, chunk.tiles]
            spectra = plan.forward(self._engine.flip(pieces)).reshape(len(long), *theirs.shape[1:])
            spectra *= theirs
            each = spectra.reshape(len(long), -1, *theirs.shape[3:])
            summed = each[:, 0] if each.shape[1] == 1 else each.sum(1)
            if total is None:
                total = summed * 1  # A copy.
            else:
                total += summed
        return total
