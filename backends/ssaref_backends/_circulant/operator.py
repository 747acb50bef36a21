"""Hankel products by FFT: the paper's algorithms 2 and 3, for series and images alike."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape, TrajectoryOperator
from ssaref.toolkit import matrix_shape, positions, require_memory
from ssaref_backends._circulant.convolution import Convolver
from ssaref_backends._engine_base import Engine, Native, Plan


class FFTOperator:
    """The `TrajectoryOperator` that holds only the transform of its data.

    X v is the convolution of the data with v reversed, less the first K - 1 points; Xᵀ u is the
    same with u and L. A circular convolution of length N or more wraps onto those points alone.

    It holds a stack of one or more data, and is its own `NativeProducts`.
    """

    def __init__(self, engine: Engine, stack: Array, window: Shape) -> None:
        members, shape = len(stack), stack.shape[1:]
        self.engine, self.members, self._stack = engine, members, stack
        self.shape, self.dtype = matrix_shape(shape, window), stack.dtype
        self._sides = (window, positions(shape, window))
        self._convolver = convolver = Convolver(engine, shape)
        # The data, their transform, two buffers and the library's own tables.
        self.nbytes = (2 * members + 5) * convolver.points * stack.itemsize
        require_memory(self.nbytes, f"the FFT of {stack.size} points", "use less data")

        self.scales = _binary_scales(stack)
        divisors = self.scales.astype(self.dtype).reshape(-1, *(1,) * len(shape))
        with engine.scope():
            spectra = convolver.plan(members).forward(engine.put(stack / divisors))
            self._spectra = spectra * (1 / convolver.points)

    @property
    def native_products(self) -> Self:
        return self

    @property
    def hankel_series(self) -> Array | None:
        if self._stack.ndim != 2:
            return None
        return self._stack if self.members > 1 else self._stack[0]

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
        given, wanted = self._sides[side], self._sides[1 - side]
        valid = (
            slice(None),
            *(slice(m - 1, m - 1 + n) for m, n in zip(given, wanted, strict=True)),
        )

        def convolve(plan: Plan, chunk: slice) -> None:
            spectra = plan.forward(self.engine.flip(rows[chunk].reshape(-1, *given)))
            spectra *= self._spectra if len(self._spectra) == 1 else self._spectra[chunk]
            out[chunk].reshape(-1, *wanted)[...] = plan.inverse(spectra)[valid]

        if len(rows) == 1:
            convolve(self._convolver.plan(1), slice(1))
        else:
            self._convolver.over_rows(len(rows), convolve)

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


def _binary_scales(stack: Array) -> Array:
    """`binary_scale` for each member of a stack, in float64."""
    rows = stack.reshape(len(stack), -1)
    exponents = np.frexp(np.maximum(rows.max(axis=1), -rows.min(axis=1)))[1] - 1
    scales: Array = np.ldexp(1.0, np.maximum(exponents, np.finfo(stack.dtype).minexp))
    return scales
