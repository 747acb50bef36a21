"""The choice between the forms of a Hankel product: whole, in tiles, or an axis at a time."""

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import TypeAlias

from ssaref.protocols import Array, Shape
from ssaref.toolkit import positions
from ssaref_backends._circulant.convolution import fast_size
from ssaref_backends._circulant.lines import LONGEST, Lines, best_lines
from ssaref_backends._circulant.tiles import Tiles, best_tiling
from ssaref_backends._circulant.whole import Whole, whole_cost
from ssaref_backends._engine_base import Engine
from ssaref_backends._line_engine import LineEngine

Form: TypeAlias = Whole | Tiles | Lines


class Cheapest:
    """The form whose product takes the fewest nanoseconds, `cost`, in transforms of `points`.

    ``build(stack)`` makes it.
    """

    def __init__(self, engine: Engine, shape: Shape, window: Shape) -> None:
        sides = window, positions(shape, window)
        tiles = best_tiling(shape, sides)
        forms: list[tuple[float, int, Callable[[Array], Form]]] = [
            (whole_cost(shape), math.prod(fast_size(shape)), partial(Whole, engine, sides)),
            (tiles.cost, tiles.points, partial(Tiles, engine, sides, tiles)),
        ]
        if len(shape) == 2 and max(shape) <= LONGEST and isinstance(engine, LineEngine):
            lines = best_lines(shape, sides)
            forms.append((lines.cost, lines.points, partial(Lines, engine, sides, lines)))
        self.cost, self.points, self.build = min(forms, key=itemgetter(0))
