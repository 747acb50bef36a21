"""Products with XXᵀ whose cost does not depend on the long side of X.

X may be any of the stack's layouts, with its short side first. Both forms start from the first
columns of XXᵀ, which hold the data's lag sums and take one pass over them.
"""

import math
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ssaref import get_settings
from ssaref.protocols import Array, Shape
from ssaref.toolkit import positions
from ssaref_backends._circulant.convolution import Convolver, fast_length, transform_cost
from ssaref_backends._engine_base import Engine, Native, Product
from ssaref_backends._runs import runs

_STEPS = 100  # About how many products a solver takes, over which the set-up is spread.
_LARGEST_MATRIX = 2048
_WIDE = 4


def quickest_gram(
    engine: Engine, data: Array, window: Shape, contract: Product, plain_cost: float
) -> Product | None:
    """The quicker form, or None if two plain products, of `plain_cost` each, are as quick.

    `window` is the shorter side, and ``contract(rows, out)`` multiplies into it.
    """
    if data.ndim == 1:
        data, window = data[:, None], (*window, 1)
    if window[1] > _WIDE * window[0]:  # The set-up takes a product for each column of the window.
        short, long = window, positions(data.shape, window)
        contract = _transposed(engine, contract, long[::-1], short[::-1])
        found = quickest_gram(engine, data.T, short[::-1], contract, plain_cost)
        return found and _transposed(engine, found, short, short)
    L, across = math.prod(window), data.shape[1] - window[1] + 1
    matrix = seam = math.inf
    if L <= _LARGEST_MATRIX and get_settings().memory_limit // 4 >= 32 * L**2:
        set_up = window[1] * plain_cost + L**2 * (4 + across / 20) + 1500 * window[0]
        matrix = set_up / _STEPS + 0.2 * L**2
    if window[1] == 1:
        points = fast_length(2 * L - 1)
        seam = 2 * transform_cost(points) + 2 * transform_cost(points, across)
    if min(matrix, seam) > 1.9 * plain_cost:
        return None

    # Squaring an offset would drown the rest, so it is taken out and its terms are added apart.
    offset = float(data.mean(dtype=np.float64))
    if 2 * offset**2 <= np.vdot(data, data) / data.size:
        offset = 0
    centred, K = data - offset if offset else data, len(data) - window[0] + 1
    first = engine.empty(window[1], L)
    for j in range(window[1]):
        row = centred[:K, j : j + across].reshape(1, -1)  # Row j of X.
        contract(engine.put(row), first[j : j + 1])
        if offset:
            first[j] -= offset * float(row.sum(dtype=np.float64))
    if seam < matrix:
        product: Product = _Seam(engine, centred, first)
    else:
        product = partial(
            _by_matrix, engine, engine.put(lag_matrix(centred, window, engine.get(first)))
        )
    return _with_offset(engine, product, contract, offset, L, K * across) if offset else product


def _transposed(engine: Engine, product: Product, given: Shape, wanted: Shape) -> Product:
    """A product for images of these shapes, from one for their transposes."""

    def multiply(rows: Native, out: Native) -> None:
        images = engine.empty(*out.shape)
        product(rows.reshape(-1, *given).swapaxes(1, 2).reshape(rows.shape), images)
        out.reshape(-1, *wanted)[...] = images.reshape(-1, *wanted[::-1]).swapaxes(1, 2)

    return multiply


def _by_matrix(engine: Engine, matrix: Native, rows: Native, out: Native) -> None:
    out[...] = engine.matmul(rows, matrix)


def _with_offset(
    engine: Engine, product: Product, contract: Product, offset: float, L: int, K: int
) -> Product:
    """XXᵀ = CCᵀ + b 1ᵀ + 1 bᵀ, where C = X - offset and b = offset·(X 1 - K·offset / 2)."""
    pair = engine.empty(2, L)
    contract(engine.put(np.ones((1, K), engine.dtype)), pair[:1])
    pair[0], pair[1] = (pair[0] - K * offset / 2) * offset, 1
    swapped = pair[np.array([1, 0])]

    def multiply(rows: Native, out: Native) -> None:
        product(rows, out)
        out += engine.matmul(engine.matmul(rows, pair.T), swapped)

    return multiply


def lag_matrix(data: Array, window: Shape, first: Array) -> Array:
    """XXᵀ in float64, for 2-D data, from its first ``window[1]`` rows.

    Moving both lags down by one loses a line at the head of the data and gains one at the tail.
    So each block follows from its neighbour on the diagonal (paper, section 3).
    """
    n, width = window
    gram = np.zeros((n, width, n, width))
    ends = np.stack([data[len(data) - n + 1 :], data[: n - 1]], dtype=np.float64)
    lines = sliding_window_view(ends, data.shape[1] - width + 1, axis=2)
    changes, side = gram[1:, :, 1:], (n - 1) * width
    for some in runs(lines.shape[-1], max(side // 2, 64)):  # No more memory than the matrix takes.
        tail, head = lines[..., some].copy().reshape(2, side, some.stop - some.start)
        changes += (tail @ tail.T).reshape(changes.shape)
        changes -= (head @ head.T).reshape(changes.shape)
    for i in range(2, n):
        gram[i, :, 1:] += gram[i - 1, :, :-1]
    # The lag sums are far larger than their changes, so they are added last.
    blocks = first.reshape(width, n, width).swapaxes(0, 1)
    both = np.concatenate([blocks[:0:-1].swapaxes(1, 2), blocks])
    gram += sliding_window_view(both, n, axis=0)[::-1].swapaxes(2, 3)
    return gram.reshape(n * width, n * width)


class _Seam:
    """XXᵀ = T - SSᵀ for a series or for channels, in transforms of 2L points.

    If the data wrapped around, XXᵀ would be the Toeplitz matrix T of their lag sums. S holds the
    L - 1 windows that wrap, which see only the points beside the seam between the two ends.
    """

    def __init__(self, engine: Engine, data: Array, first: Native) -> None:
        L, self._channels = first.shape[1], data.shape[1]
        self._convolver = convolver = Convolver(engine, (fast_length(2 * L - 1),))
        self._inner, self._outer = np.s_[:, L - 1 : 2 * L - 2], np.s_[:, L - 1 : 2 * L - 1]

        def transform(rows: Array) -> Native:
            return convolver.plan(len(rows)).forward(engine.put(rows)) * (1 / convolver.points)

        seam = np.concatenate([data[len(data) - L + 1 :], data[: L - 1]]).T
        self._reversed = transform(seam[:, ::-1])
        # One place later, so that S's product lands where T's does.
        self._delayed = transform(np.hstack([np.zeros_like(seam[:, :1]), -seam]))
        self._toeplitz, wrapped = self._delayed[:1] * 0, engine.empty(1, L)
        self(engine.put(np.eye(1, L)), wrapped)
        lags = engine.get(first - wrapped)
        self._toeplitz = transform(np.hstack([lags[:, :0:-1], lags]))

    def __call__(self, rows: Native, out: Native) -> None:
        one, each = self._convolver.plan(1), self._convolver.plan(self._channels)
        for i in range(len(rows)):
            spectrum = one.forward(rows[i : i + 1])
            total = spectrum * self._toeplitz
            if self._channels == 1:
                spectrum *= self._reversed
            else:
                spectrum = spectrum * self._reversed
            # Sᵀu comes out reversed, as the second convolution wants it. It is copied, since it
            # lies in the plan's scratch space.
            spectra = each.forward(each.inverse_part(spectrum, self._inner) * 1)
            spectra *= self._delayed
            if self._channels > 1:
                spectra = spectra.sum(0)[None]
            spectra += total
            out[i : i + 1] = one.inverse_part(spectra, self._outer)
