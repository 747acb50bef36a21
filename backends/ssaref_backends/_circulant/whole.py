"""Hankel products by one transform of all the data: the paper's algorithms 2 and 3."""

import math

from ssaref.protocols import Array, Shape
from ssaref_backends._circulant.convolution import (
    Convolver,
    fast_size,
    transform_cost,
    valid_part,
)
from ssaref_backends._engine_base import Engine, Native, Plan


def whole_cost(shape: Shape) -> float:
    """The nanoseconds for one product."""
    return 2 * transform_cost(math.prod(fast_size(shape)))


class Whole:
    """X v is the convolution of the data with v reversed, less the first K - 1 points.

    Xᵀ u is the same with u and L. A circular convolution of length N or more wraps onto those
    points alone.
    """

    def __init__(self, engine: Engine, sides: tuple[Shape, Shape], stack: Array) -> None:
        self._flip, self._convolver = engine.flip, Convolver(engine, fast_size(stack.shape[1:]))
        self._forms = [(-1, *side) for side in sides]
        self._valid = [valid_part(*sides), valid_part(*sides[::-1])]
        spectra = self._convolver.plan(len(stack)).forward(engine.put(stack))
        self.spectra = spectra * (1 / self._convolver.points)

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        """As `ssaref.protocols.NativeProducts` has it."""
        if len(rows) == 1:
            self._convolve(self._convolver.plan(1), side, rows, self.spectra, out)
            return

        def some(plan: Plan, chunk: slice) -> None:
            data = self.spectra if len(self.spectra) == 1 else self.spectra[chunk]
            self._convolve(plan, side, rows[chunk], data, out[chunk])

        self._convolver.over_rows(len(rows), some)

    def _convolve(self, plan: Plan, side: int, rows: Native, data: Native, out: Native) -> None:
        spectra = plan.forward(self._flip(rows.reshape(self._forms[side])))
        spectra *= data
        out.reshape(self._forms[1 - side])[...] = plan.inverse_part(spectra, self._valid[side])
