"""The choice between the two forms of a Hankel product: whole, or in tiles."""

import math

from ssaref.protocols import Array, Shape
from ssaref.toolkit import positions
from ssaref_backends._circulant.convolution import fast_size
from ssaref_backends._circulant.tiles import Tiles, best_tiling
from ssaref_backends._circulant.whole import Whole, whole_cost
from ssaref_backends._engine_base import Engine


class Cheapest:
    """The form whose product takes the fewest nanoseconds, `cost`, in transforms of `points`."""

    def __init__(self, shape: Shape, window: Shape) -> None:
        self._sides = window, positions(shape, window)
        self._tiling, whole = best_tiling(shape, self._sides), whole_cost(shape)
        self._tiled, self.cost = self._tiling.cost < whole, min(self._tiling.cost, whole)
        self.points = self._tiling.points if self._tiled else math.prod(fast_size(shape))

    def build(self, engine: Engine, stack: Array) -> Tiles | Whole:
        if self._tiled:
            return Tiles(engine, stack, self._sides, self._tiling)
        return Whole(engine, stack, self._sides)
