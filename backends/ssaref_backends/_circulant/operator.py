"""The operator of the fast method, for series, channels and images alike."""

import math
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape, TrajectoryOperator
from ssaref.toolkit import positions, require_memory, serial_blas
from ssaref_backends._circulant.cheapest import Cheapest, Form
from ssaref_backends._circulant.gram import quickest_gram
from ssaref_backends._engine_base import Engine, Native, Product


class NativeOperator:
    """A `TrajectoryOperator` that holds only the transforms of a stack of one or more data.

    It is its own `NativeProducts`. `products` are those of the data over their `scales`.
    """

    def __init__(
        self,
        engine: Engine,
        sides: tuple[Shape, Shape],
        products: Form,
        scales: Array,
        nbytes: int,
    ) -> None:
        self.engine, self.members, self.scales, self.nbytes = engine, len(scales), scales, nbytes
        self.shape, self.dtype = (math.prod(sides[0]), math.prod(sides[1])), engine.dtype
        self._sides, self._products = sides, products

    @property
    def native_products(self) -> Self:
        return self

    @property
    def symmetric(self) -> bool:
        window, places = self._sides
        return window[1:] == places[1:]

    def select_members(self, members: NDArray[np.intp]) -> Self:
        """Return the operator of some members of a stack."""
        some = copy(self)
        some.members, some.scales = len(members), self.scales[members]
        some._products = copy(self._products)
        with self.engine.scope():
            some._products.spectra = self._products.spectra[members]
        return some

    def matvec(self, v: Array) -> Array:
        """Return X v (algorithm 2)."""
        return self._product(1, v)

    def rmatvec(self, u: Array) -> Array:
        """Return Xᵀ u (algorithm 3)."""
        return self._product(0, u)

    # With these names SciPy passes a block whole.
    matmat, rmatmat = matvec, rmatvec

    def multiply(self, side: int, rows: Native, out: Native) -> None:
        """Write Xᵀ u (side 0) or X v (side 1) for each row, over `scales`, in native arrays."""
        self._products.multiply(side, rows, out)

    def _product(self, side: int, vectors: Array) -> Array:
        vectors, length = np.asarray(vectors), self.shape[side]
        if vectors.ndim not in (1, 2) or len(vectors) != length or vectors.dtype.kind == "c":
            raise InputError(
                f"cannot multiply {'X' if side else 'Xᵀ'} by {vectors.dtype} of shape "
                f"{vectors.shape}: X is {self.shape}, so give real ({length},) or ({length}, m)"
            )
        rows = np.atleast_2d(vectors.T)
        with self.engine.scope():
            out = self.engine.empty(len(rows), self.shape[1 - side])
            self.multiply(side, self.engine.put(rows), out)
            result = self.engine.get(out)
        result *= self.scales.astype(self.dtype)[:, None]
        return result.T if vectors.ndim == 2 else result[0]


class FFTOperator(NativeOperator):
    """The operator of NumPy data, in the cheapest form. It keeps them, for the Gram products."""

    def __init__(self, engine: Engine, stack: Array, window: Shape) -> None:
        shape = stack.shape[1:]
        form = Cheapest(engine, shape, window)
        # The data, their transform, two buffers and the library's own tables.
        nbytes = (2 * len(stack) + 5) * form.points * stack.itemsize
        require_memory(nbytes, f"the FFT of {stack.size} points", "use less data")

        self._stack, self._cost, scales = stack, form.cost, binary_scales(stack)
        with engine.scope():
            products = form.build(self._over(scales))
        super().__init__(engine, (window, positions(shape, window)), products, scales, nbytes)

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own Gram product, if it is asked for one."""
        return {name: value for name, value in vars(self).items() if name != "gram_product"}

    def _over(self, scales: Array) -> Array:
        stack = self._stack
        return stack / scales.astype(stack.dtype).reshape(-1, *(1,) * (stack.ndim - 1))

    @property
    def hankel_series(self) -> Array | None:
        if self._stack.ndim != 2:
            return None
        return self._stack if self.members > 1 else self._stack[0]

    @cached_property
    def gram_product(self) -> Product | None:
        if self.members > 1:
            return None
        short = int(self.shape[0] > self.shape[1])
        contract = partial(self._products.multiply, 1 - short)
        with serial_blas(), self.engine.scope():  # It may be asked for before a solve begins.
            data = self._over(self.scales)[0]
            return quickest_gram(self.engine, data, self._sides[short], contract, self._cost)

    def select_members(self, members: NDArray[np.intp]) -> Self:
        some = super().select_members(members)
        some._stack = self._stack[members]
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

    def build_stack(self, stack: Array, window: Shape) -> TrajectoryOperator:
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
        return FFTOperator(self.engine(stack.dtype), stack, window)


def binary_scales(stack: Array) -> Array:
    """`binary_scale` for each member of a stack, in float64."""
    rows = stack.reshape(len(stack), -1)
    exponents = np.frexp(np.maximum(rows.max(axis=1), -rows.min(axis=1)))[1] - 1
    scales: Array = np.ldexp(1.0, np.maximum(exponents, np.finfo(stack.dtype).minexp))
    return scales
