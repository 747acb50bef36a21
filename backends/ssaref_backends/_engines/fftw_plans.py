"""Three ways to run FFTW, whose own estimated plans are slow once a transform leaves the cache.

Each plan owns its buffers, since planning overwrites them and FFTW adopts what it is given.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyfftw

from ssaref.protocols import Array, Shape
from ssaref_backends._engine_base import Native, Plan, spectrum_form

# From (input, output, axes, whether it is forward) to a function that runs that transform.
Planner: TypeAlias = Callable[[Native, Native, Shape, bool], Callable[[], None]]

_PRUNED_POINTS = 2**14
_FOLDED_POINTS = 2**15
_LINE = 512  # The least length of a folded series' lines.


def make_plan(count: int, size: Shape, dtype: np.dtype[Any], planner: Planner) -> Plan:
    """The quickest kind for this size. The form of its spectra does not depend on `count`."""
    buffer = pyfftw.empty_aligned((count, *size), dtype)
    if len(size) == 1 and size[0] >= _FOLDED_POINTS and size[0] % (2 * _LINE) == 0:
        return _Folded(buffer, planner)
    if len(size) == 2 and math.prod(size) >= _PRUNED_POINTS:
        return _Pruned(buffer, planner)
    return _Plain(buffer, planner)


class _Plain(Plan):
    def __init__(self, buffer: Array, planner: Planner) -> None:
        super().__init__(buffer)
        self._spectra = pyfftw.empty_aligned(*spectrum_form(buffer))
        self._forward = planner(buffer, self._spectra, self.axes, True)
        self._inverse = planner(self._spectra, buffer, self.axes, False)

    def forward(self, rows: Array) -> Native:
        self.padded(rows)
        self._forward()
        return self._spectra

    def inverse(self, spectra: Native) -> Native:
        if spectra is not self._spectra:
            self._spectra[...] = spectra
        self._inverse()
        return self.buffer


class _TwoPass(Plan):
    """A transform in two passes, with the array `_between` them."""

    _between: Native
    _spectra: Native
    _back: Callable[[], None]

    def inverse(self, spectra: Native) -> Native:
        return self.inverse_part(spectra, (slice(None),) * self.buffer.ndim)

    def _undo_last_pass(self, spectra: Native) -> None:
        if spectra is not self._spectra:
            self._spectra[...] = spectra
        self._back()


class _Pruned(_TwoPass):
    """For images. It skips the lines that are zero or not wanted, and its spectra are transposed."""

    def __init__(self, buffer: Array, planner: Planner) -> None:
        super().__init__(buffer)
        (count, lines, terms), kind = spectrum_form(buffer)
        self._between = pyfftw.empty_aligned((count, lines, terms), kind)
        self._spectra = pyfftw.empty_aligned((count, terms, lines), kind)
        self._down = planner(self._between, self._spectra.swapaxes(1, 2), (1,), True)
        self._back = planner(self._spectra.swapaxes(1, 2), self._between, (1,), False)
        self._planner = planner
        self._passes: dict[tuple[int, bool], Callable[[], None]] = {}

    def _along_lines(self, lines: slice, *, forward: bool) -> Callable[[], None]:
        """The pass along some lines. Ask for it before they are filled, since it may be planned."""
        if (key := (lines.indices(self.size[0]), forward)) not in self._passes:
            ends = self.buffer[:, lines], self._between[:, lines]
            self._passes[key] = self._planner(*ends[:: 1 if forward else -1], (2,), forward)
        return self._passes[key]

    def forward(self, rows: Array) -> Native:
        _, lines, width = rows.shape
        along = self._along_lines(slice(lines), forward=True)
        self.buffer[:, :lines, :width], self.buffer[:, :lines, width:] = rows, 0
        along()
        self._between[:, lines:] = 0
        self._down()
        return self._spectra

    def inverse_part(self, spectra: Native, part: tuple[slice, ...]) -> Native:
        along = self._along_lines(part[1], forward=False)
        self._undo_last_pass(spectra)
        along()
        return self.buffer[part]


class _Folded(_TwoPass):
    """For long series: short complex transforms down and across a matrix, which threads share.

    A real polynomial a modulo tⁿ + 1 is a complex one modulo tʰ - i, where h = n / 2: its
    coefficients are a[j] + i a[j + h]. Twisting those by exp(iπj / n) makes the convolution
    cyclic, at half the length. So what wraps around changes its sign. The terms stay in the order
    in which Cooley and Tukey's two passes leave them.
    """

    def __init__(self, buffer: Array, planner: Planner) -> None:
        super().__init__(buffer)
        (count, n), kind = buffer.shape, spectrum_form(buffer)[1]
        half = n // 2
        width = math.gcd(half, 2 * _LINE if half < 2**20 else 4 * _LINE)
        lines = half // width
        # With a margin, or the entries of a column would all fall in one set of the cache.
        self._between = between = pyfftw.empty_aligned((count, lines, width + 4), kind)[..., :width]
        self._spectra = pyfftw.empty_aligned((count, half), kind)
        matrix = self._spectra.reshape(between.shape)
        self._down, self._up = (planner(between, between, (1,), way) for way in (True, False))
        self._across = planner(between, matrix, (2,), True)
        self._back = planner(matrix, between, (2,), False)

        def turns(steps: Native) -> Native:
            return np.exp(1j * np.pi / n * ((steps + n) % (2 * n) - n))

        line = np.arange(lines)[:, None]
        coarse, fine = (turns((1 - 4 * line) * j) for j in (np.r_[:width:32], np.r_[:32]))
        twiddles = (coarse[:, :, None] * fine[:, None]).reshape(lines, width)
        self._twist, self._twiddles = turns(line * width).astype(kind), twiddles.astype(kind, copy=False)
        self._untwist, self._untwiddles = 2 * self._twist.conj(), self._twiddles.conj()

    def forward(self, rows: Array) -> Native:
        between = self._between
        (count, _, width), half = between.shape, self._spectra.shape[1]
        for part, values in ((between.real, rows[:, :half]), (between.imag, rows[:, half:])):
            full, rest = divmod(values.shape[1], width)
            part[:, :full], part[:, full:] = values[:, : full * width].reshape(count, full, width), 0
            if rest:
                part[:, full, :rest] = values[:, full * width :]
        between *= self._twist
        self._down()
        between *= self._twiddles
        self._across()
        return self._spectra

    def inverse_part(self, spectra: Native, part: tuple[slice, ...]) -> Native:
        between = self._between
        self._undo_last_pass(spectra)
        between *= self._untwiddles
        self._up()
        between *= self._untwist
        (count, lines, width), (start, stop, _) = between.shape, part[1].indices(self.size[0])
        halves = self.buffer.reshape(count, 2, lines, width)
        for i, values in enumerate((between.real, between.imag)):
            wanted = slice(max(0, start // width - i * lines), max(0, stop // width + 1 - i * lines))
            halves[:, i, wanted] = values[:, wanted]
        return self.buffer[part]
