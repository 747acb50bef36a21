"""XXᵀ as the Toeplitz matrix that it would be if the data wrapped around, less what wraps."""

from functools import partial

import numpy as np

from ssaref.protocols import Array, Shape
from ssaref.toolkit import matrix_shape
from ssaref_backends._circulant.cheapest import Cheapest
from ssaref_backends._circulant.convolution import Convolver, fast_length, transform_cost
from ssaref_backends._crew import crew_of
from ssaref_backends._engine_base import Engine, Native, Product

_NARROW = 1.35  # Measured: a point of a narrow strip costs so much more than the model has it.
# A smaller strip does not repay a thread, and a larger one takes several by itself.
_SHARED_POINTS = range(2**15, 3 * 2**17)


class Seam:
    """XXᵀ = T - SSᵀ for a series or for channels, in transforms of 2L points.

    If the data wrapped around, XXᵀ would be the Toeplitz matrix T of their lag sums. S holds the
    L - 1 windows that wrap, which see only the points beside the seam between the two ends.
    """

    def __init__(self, engine: Engine, data: Array, window: Shape, first: Native) -> None:
        L, self._channels = window[0], data.shape[1]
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

    @staticmethod
    def cost(L: int, channels: int) -> float:
        """The nanoseconds for one product."""
        points = fast_length(2 * L - 1)
        return 2 * transform_cost(points) + 2 * transform_cost(points, channels)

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


class Strips:
    """The same for an image, where the windows that wrap are those of a strip along each seam.

    The image wraps from bottom to top. If it goes `around` from side to side too, T is Toeplitz
    along both axes, and `first` holds the rows of XXᵀ for the window's two upper corners. If not,
    T has a block for each pair of the window's columns, and `first` a row for each column.
    """

    def __init__(
        self, engine: Engine, data: Array, window: Shape, first: Native, *, around: bool
    ) -> None:
        (n, m), self._engine = window, engine
        ends = np.pad(data[np.arange(1 - n, n - 1)], ((0, 0), (0, around * (m - 1))), "wrap")
        self._strips = [transposed(engine, _squared(engine, ends.T, (m, n)), window, window)]
        if around:
            self._strips.append(_squared(engine, data[:, np.arange(1 - m, m - 1)], window))
        self._side_by_side = ends.size in _SHARED_POINTS
        units = np.vstack([np.eye(1, n * m, j) for j in self.columns(m, around=around)])
        rows = engine.get(first + self._wrapped(engine.put(units))).reshape(-1, n, m)
        if around:
            rows = np.hstack([rows[1, :, :-1], rows[0]])[None]
        above = rows[:, :0:-1, ::-1] if around else rows[:, :0:-1].swapaxes(0, 2)
        lags = np.concatenate([above, rows], axis=1)
        self._toeplitz = Cheapest(engine, lags.shape[1:], window).build(lags)

    @staticmethod
    def columns(width: int, *, around: bool) -> list[int]:
        """The window's columns for which `first` has a row."""
        return [0, width - 1] if around else list(range(width))

    @staticmethod
    def cost(engine: Engine, shape: Shape, window: Shape, *, around: bool) -> float:
        """The nanoseconds for one product."""
        (N, M), (n, m), cheapest = shape, window, partial(Cheapest, engine)
        cost = 2 * cheapest((M + around * (m - 1), 2 * n - 2), (m, n)).cost
        if not around:
            return _NARROW * (cost + m * cheapest((2 * n - 1, m), window).cost)
        cost += 2 * cheapest((N, 2 * m - 2), window).cost
        return _NARROW * (cost + cheapest((2 * n - 1, 2 * m - 1), window).cost)

    def _wrapped(self, rows: Native) -> Native:
        images = self._engine.empty(len(self._strips), *rows.shape)

        def some(run: range) -> None:
            for i in run:
                self._strips[i](rows, images[i])

        with crew_of(self._engine) as crew:
            crew.share(some, len(images), 1 if self._side_by_side else 2)
        return images.sum(0)

    def __call__(self, rows: Native, out: Native) -> None:
        blocks = len(self._toeplitz.spectra)
        images = self._engine.empty(blocks, rows.shape[1] // blocks)
        for i in range(len(rows)):
            self._toeplitz.multiply(0, rows[np.full(blocks, i)], images)
            out[i] = self._engine.flip(images).T.reshape(-1)
        out -= self._wrapped(rows)


def _squared(engine: Engine, data: Array, window: Shape) -> Product:
    """The Gram product of some data, by two plain products."""
    products = Cheapest(engine, data.shape, window).build(data[None])

    def multiply(rows: Native, out: Native) -> None:
        between = engine.empty(1, matrix_shape(data.shape, window)[1])
        for i in range(len(rows)):
            products.multiply(0, rows[i : i + 1], between)
            products.multiply(1, between, out[i : i + 1])

    return multiply


def transposed(engine: Engine, product: Product, given: Shape, wanted: Shape) -> Product:
    """A product for images of these shapes, from one for their transposes."""

    def multiply(rows: Native, out: Native) -> None:
        images = engine.empty(*out.shape)
        product(rows.reshape(-1, *given).swapaxes(1, 2).reshape(rows.shape), images)
        out.reshape(-1, *wanted)[...] = images.reshape(-1, *wanted[::-1]).swapaxes(1, 2)

    return multiply
