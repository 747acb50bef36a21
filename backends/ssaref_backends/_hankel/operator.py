"""The trajectory operator by FFT: algorithms 2 and 3 of Korobeynikov (2010).

X v is the convolution of the data with v reversed, less its first K - 1 points, and Xᵀ u is the
same with u and L. A circular convolution of length N or more wraps onto those points alone. So the
data are transformed once, and a product takes two transforms. Channels and images go the same way,
with a transform along each axis.

`OverlapSave` and `RowColumn` give the same products in blocks, where that is quicker.
"""

import math
from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ssaref import get_settings
from ssaref.protocols import (
    LEFT,
    RIGHT,
    Array,
    Native,
    Product,
    Shape,
    StackedOperator,
    TrajectoryOperator,
)
from ssaref.toolkit import Operator, cached_property, positions
from ssaref_backends import _costs as costs
from ssaref_backends._engine import Engine, Plan, Transforms, valid_part
from ssaref_backends._hankel.overlap_save import OverlapSave
from ssaref_backends._hankel.row_column import RowColumn
from ssaref_backends._hankel.structured_gram import structured_gram


class Convolution(Protocol):
    """One form of the products, whose `spectra` have the members of a stack along axis 0."""

    spectra: Native

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        """As in `ssaref.protocols.NativeProducts`."""


class PlainFFT:
    """The products by one transform of all the data."""

    def __init__(self, engine: Engine, sides: tuple[Shape, Shape], stack: Array) -> None:
        self._engine = engine
        self._transforms = Transforms(engine, costs.fast_size(stack.shape[1:]))
        self._shapes = [(-1, *side) for side in sides]
        self._valid = [valid_part(sides[side], sides[1 - side]) for side in (LEFT, RIGHT)]
        spectra = self._transforms.plan(len(stack)).forward(engine.put(stack))
        self.spectra = spectra * (1 / self._transforms.points)

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        if len(rows) == 1:
            self._convolve(self._transforms.plan(1), side, rows, self.spectra, out)
            return

        def convolve_chunk(plan: Plan, chunk: slice) -> None:
            data = self.spectra if len(self.spectra) == 1 else self.spectra[chunk]
            self._convolve(plan, side, rows[chunk], data, out[chunk])

        self._transforms.over_rows(len(rows), convolve_chunk)

    def _convolve(self, plan: Plan, side: int, rows: Native, data: Native, out: Native) -> None:
        spectra = plan.forward(self._engine.flip(rows.reshape(self._shapes[side])))
        spectra *= data
        out.reshape(self._shapes[1 - side])[...] = plan.inverse_part(spectra, self._valid[side])


class HankelOperator(Operator):
    """The operator of a stack of data that are near 1 already. It holds only their transforms.

    The products take the cheapest form, unless one is given.
    """

    engine: Engine

    def __init__(
        self, engine: Engine, stack: Array, window: Shape, form: costs.ProductForm | None = None
    ) -> None:
        shape = stack.shape[1:]
        self.engine, self.scales = engine, np.ones(len(stack))
        self._sides = window, positions(shape, window)
        self.shape = math.prod(self._sides[LEFT]), math.prod(self._sides[RIGHT])
        self.form = form or costs.cheapest_product(shape, window, _has_lines(engine))
        self.nbytes = _held_bytes(self.form, len(stack), engine)
        self._convolution: Convolution
        if self.form.name == "fft":
            self._convolution = PlainFFT(engine, self._sides, stack)
        elif self.form.name == "overlap-save":
            self._convolution = OverlapSave(engine, self._sides, self.form, stack)
        else:
            self._convolution = RowColumn(engine, self._sides, self.form, stack)

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        self._convolution.multiply(side, rows, out)

    # With these names SciPy passes a block whole.
    matmat, rmatmat = Operator.matvec, Operator.rmatvec

    @property
    def symmetric(self) -> bool:
        window, places = self._sides
        return window[1:] == places[1:]

    def select_members(self, indices: NDArray[np.intp], /) -> Self:
        some = copy(self)
        some.scales, some._convolution = self.scales[indices], copy(self._convolution)
        with self.scope():
            some._convolution.spectra = self._convolution.spectra[indices]
        return some


class FFTOperator(HankelOperator):
    """The operator of NumPy data at any scale. It keeps them, to make a Gram product from."""

    def __init__(self, engine: Engine, stack: Array, window: Shape) -> None:
        form = costs.cheapest_product(stack.shape[1:], window, _has_lines(engine))
        needed = _held_bytes(form, len(stack), engine)
        get_settings().require_memory(needed, f"the FFT of {stack.size} points", "use less data")
        scales = binary_scales(stack)
        with engine.scope():
            super().__init__(engine, _divided(stack, scales), window, form)
        self._stack, self.scales = stack, scales

    @cached_property
    def gram_product(self) -> Product | None:
        if self.members > 1:
            return None
        short = RIGHT if self.shape[0] > self.shape[1] else LEFT
        window, limit = self._sides[short], get_settings().memory_limit
        forms = costs.gram_forms(self._stack.shape[1:], window, _has_lines(self.engine), limit)
        form = costs.cheapest_gram(forms, self.form.cost)
        if form is None:
            return None
        engine, stack, scales = self.engine, self._stack, self.scales
        contract = partial(self._convolution.multiply, 1 - short)

        @cache
        def set_up() -> Product:
            """Not before the first product, so that a solver may ask and then do without."""
            data, build = _divided(stack, scales)[0], partial(HankelOperator, engine)
            return structured_gram(form, engine, data, window, contract, build)

        return lambda rows, out: set_up()(rows, out)

    def select_members(self, indices: NDArray[np.intp], /) -> Self:
        some = super().select_members(indices)
        some._stack = self._stack[indices]
        return some


@dataclass(frozen=True)
class FFTOperatorFactory:
    """Builds the `ssaref.TrajectoryOperator` of the fast method, on any engine.

    Its operators have every capability, so the solvers work on them in the engine's own arrays.

    Parameters
    ----------
    engine : type
        `Engine`, or a subclass of it.
    """

    engine: type[Engine]
    max_ndim: ClassVar[int] = 2

    def __call__(self, data: Array, window: Shape) -> TrajectoryOperator:
        return self.build_stack(data[None], window)

    def build_stack(self, stack: Array, window: Shape) -> StackedOperator:
        """Return one stacked operator for several data.

        Parameters
        ----------
        stack : numpy.ndarray
            The data, along its first axis.
        window : tuple of int
            The window of each.
        """
        if stack.dtype not in (np.float32, np.float64):
            stack = stack.astype(np.float64)
        return FFTOperator(self.engine(stack.dtype), stack, tuple(window))


def binary_scales(stack: Array) -> Array:
    """`binary_scale` for each member of a stack, in float64."""
    rows = stack.reshape(len(stack), -1)
    exponents = np.frexp(np.maximum(rows.max(axis=1), -rows.min(axis=1)))[1] - 1
    scales: Array = np.ldexp(1.0, np.maximum(exponents, np.finfo(stack.dtype).minexp))
    return scales


def _divided(stack: Array, scales: Array) -> Array:
    return (stack.T / scales.astype(stack.dtype)).T


def _has_lines(engine: Engine) -> bool:
    return engine.line_transform() is not None


def _held_bytes(form: costs.ProductForm, members: int, engine: Engine) -> int:
    """The data and their transform; two buffers, and the library's own tables."""
    return (2 * members + 5) * form.points * engine.dtype.itemsize
