"""All that a fit keeps of the past: a square-root factor of XXᵀ, and the points of the next window.

New windows are appended to the factor as rows, and a QR factorisation compresses them from time to
time. So nothing is squared. The right singular vectors of the factor are the left ones of X.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref._core.factorization import fix_signs
from ssaref._core.subspace import State
from ssaref._core.trajectory import solve
from ssaref._data.geometry import binary_scale, largest
from ssaref._operator import as_operator
from ssaref._runtime.threads import cached_property, serial_blas
from ssaref._settings.parts import choose
from ssaref._settings.settings import Settings
from ssaref.errors import InputError
from ssaref.protocols import Array

_MOST_WAITING = 64


@dataclass(frozen=True, eq=False)
class SquareRoot:
    """About L rows R that stand for some windows: RᵀR is their XXᵀ, and nothing is squared."""

    R: Array

    @cached_property
    def axes(self) -> tuple[Array, Array, Array]:
        """R's right singular vectors as columns; those over σ₁; and each (σ / σ₁)²."""
        with serial_blas():
            _, sigma, Vt = np.linalg.svd(self.R)
        sigma = np.pad(sigma, (0, len(Vt) - len(sigma)))
        with np.errstate(all="ignore"):
            return Vt.T, Vt.T / sigma[0], (sigma / sigma[0]) ** 2


class Stream(NamedTuple):
    """XXᵀ is ``weight² RᵀR + rowsᵀ rows``. New windows wait in `rows` until there are many.

    Attributes
    ----------
    recent : array of shape (L - 1, C)
        The last points of each channel.
    length : int
        How many points each channel has had.
    """

    factor: SquareRoot
    weight: float
    rows: Array
    recent: Array
    length: int

    @classmethod
    def starting(cls, first: Array) -> "Stream":
        """One that has had its first L - 1 points, and so no window."""
        none = np.zeros((0, len(first) + 1))
        return cls(SquareRoot(none), 1.0, none, first.copy(), len(first))

    @classmethod
    def from_state(cls, state: State) -> "Stream":
        factor = SquareRoot(state["factor"])
        return cls(factor, state["weight"], state["rows"], state["recent"], state["count"])

    def state(self) -> State:
        numbers = {"weight": float(self.weight), "count": int(self.length)}
        return {"factor": self.factor.R, "rows": self.rows, "recent": self.recent} | numbers

    @property
    def channels(self) -> int:
        return int(self.recent.shape[1])

    def adding(self, rows: Array, count: int, recent: Array, fade: float = 1) -> "Stream":
        """With the rows that stand for `count` more points, and the past times `fade`."""
        old = self if len(self.rows) < _MOST_WAITING else self.compressed()
        waiting = np.concatenate([old.rows if fade == 1 else old.rows * fade, rows])
        grown = Stream(old.factor, old.weight * fade, waiting, recent, old.length + count)
        return grown if len(rows) <= _MOST_WAITING else grown.compressed()

    def compressed(self) -> "Stream":
        """The same with no row waiting."""
        R = self.matrix()
        if len(R) > R.shape[1] + _MOST_WAITING:
            with serial_blas():
                R = np.asarray(np.linalg.qr(R, mode="r"))
        return Stream(SquareRoot(R), 1.0, R[:0].copy(), self.recent, self.length)

    def taking(self, points: Array, forgetting: float = 1) -> "Stream":
        """With more rows of channels, each of whose windows is added as it is."""
        stream, L, channels = self, self.rows.shape[1], points.shape[1]
        step = max(4 * L, 2**18 // L) // channels + 1
        for start in range(0, len(points), step):
            stretch = np.concatenate([stream.recent, points[start : start + step]])
            count = len(stretch) - L + 1
            rows, fade = stretch.T, forgetting ** (count / 2)
            if count > 1:
                ages = np.arange(count)[::-1, None, None]
                windows = sliding_window_view(stretch, L, axis=0) * forgetting ** (ages / 2)
                rows = windows.reshape(-1, L)
            stream = stream.adding(rows, count, stretch[count:].copy(), fade)
        return stream

    def matrix(self) -> Array:
        """A matrix with the singular values of Xᵀ, and its right vectors."""
        return np.concatenate([self.factor.R * self.weight, self.rows])

    def leading(self, rank: int, settings: Settings) -> tuple[Array, Array]:
        """σ and U of X, by the solver that the settings choose."""
        rows = self.matrix()
        rows = np.pad(rows, ((0, max(rank - len(rows), 0)), (0, 0)))
        if not largest(rows) < float(np.finfo(settings.dtype).max) / math.sqrt(rows.size):
            raise InputError(
                f"the data are so large that σ₁ could overflow {settings.dtype}: rescale them"
            )
        scale = binary_scale(rows)  # A long silence may leave a fading stream very small.
        matrix = _Matrix((rows.T / scale).astype(settings.dtype, copy=False))
        found = solve(choose(settings), as_operator(matrix, settings), rank)
        sigma, U, V = (np.array(factor, matrix.dtype) for factor in (found.sigma, found.U, found.V))
        fix_signs(U, V)
        return sigma * sigma.dtype.type(scale), U


class _Matrix:
    """An explicit matrix as a `TrajectoryOperator`."""

    def __init__(self, matrix: Array) -> None:
        self._matrix, self.dtype = matrix, matrix.dtype
        self.shape = matrix.shape[0], matrix.shape[1]

    def matvec(self, v: Array) -> Array:
        return self._matrix @ v

    def rmatvec(self, u: Array) -> Array:
        return self._matrix.T @ u
