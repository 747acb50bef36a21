"""Products with a trajectory matrix of any size, written apart from every backend."""

from functools import reduce
from typing import TypeAlias

import numpy as np
import scipy.fft

from ssaref.protocols import Array, Shape
from ssaref.toolkit import cached_property, matrix_shape, positions

# Singular values, and left and right vectors as columns.
Factors: TypeAlias = tuple[Array, Array, Array]


def weights(shape: Shape, window: Shape) -> Array:
    """How many entries of X stand for each point."""
    ramps = [
        np.minimum(np.arange(1.0, N + 1), np.arange(N, 0, -1)).clip(max=min(L, N - L + 1))
        for N, L in zip(shape, window, strict=True)
    ]
    return np.asarray(reduce(np.multiply.outer, ramps))


class Correlation:
    """X for float64 data of one or two axes, as a plain correlation with the data.

    It takes one vector at a time and keeps no plan or buffer, so it is slow and hard to get wrong.
    """

    def __init__(self, data: Array, window: Shape) -> None:
        self.shape = matrix_shape(data.shape, window)
        self._data, self._points, self._window = data, data.shape, window
        self._positions = positions(data.shape, window)
        self._padded = [scipy.fft.next_fast_len(N, real=True) for N in data.shape]
        self._weights = weights(data.shape, window)
        self._spectrum = self._transform(data, data.shape)

    @cached_property
    def T(self) -> "Correlation":
        """Xᵀ, which is the trajectory matrix at the window K."""
        return Correlation(self._data, self._positions)

    def __matmul__(self, block: Array) -> Array:
        if block.ndim == 2:
            return np.reshape([self @ column for column in block.T], (-1, self.shape[0])).T
        # Entry i sums data[i + j] * vector[j], and i + j stays inside the data: nothing wraps.
        product = self._spectrum * self._transform(block, self._positions).conj()
        return self._invert(product, self._window).ravel()

    def average(self, U: Array, V: Array) -> Array:
        """The data whose points are the means of the entries of U Vᵀ that stand for them."""
        total = np.zeros_like(self._spectrum)
        for u, v in zip(U.T, V.T, strict=True):
            total += self._transform(u, self._window) * self._transform(v, self._positions)
        return self._invert(total, self._points) / self._weights

    def _transform(self, values: Array, shape: Shape) -> np.ndarray:
        return scipy.fft.rfftn(values.reshape(shape), self._padded)

    def _invert(self, spectrum: np.ndarray, shape: Shape) -> Array:
        whole: Array = scipy.fft.irfftn(spectrum, self._padded)
        return whole[tuple(map(slice, shape))]
