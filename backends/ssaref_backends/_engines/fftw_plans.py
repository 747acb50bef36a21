"""FFTW's transforms as plans: in one call, or for a large image an axis at a time.

Each plan owns its buffers, since planning overwrites them and FFTW adopts what it is given.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyfftw

from ssaref.protocols import Array, Shape
from ssaref_backends._engine_base import Native, Plan, spectrum_form
from ssaref_backends._line_engine import Transform

# From (input, output, axes, whether it is forward) to pyFFTW's object for that transform.
Planner: TypeAlias = Callable[[Native, Native, Shape, bool], Any]

_PRUNED_POINTS = 2**14


def make_plan(count: int, size: Shape, dtype: np.dtype[Any], planner: Planner) -> Plan:
    """The quickest kind for this size. The form of its spectra does not depend on `count`."""
    buffer = pyfftw.empty_aligned((count, *size), dtype)
    if len(size) == 2 and math.prod(size) >= _PRUNED_POINTS:
        return _Pruned(buffer, planner)
    return _Plain(buffer, planner)


def line_transform(planner: Planner) -> Transform:
    """As `LineEngine` has it. One plan serves all the arrays of one layout."""
    plans: dict[object, Any] = {}

    def transform(given: Native, result: Native) -> None:
        key = given.dtype, result.dtype, result.shape, given.strides, result.strides
        if (plan := plans.get(key)) is None:
            kept = given.copy()  # Planning may overwrite it.
            plan = plans[key] = planner(given, result, (given.ndim - 1,), given.dtype.kind == "f")
            given[...] = kept
        plan.update_arrays(given, result)
        plan.execute()

    return transform


class _Plain(Plan):
    def __init__(self, buffer: Array, planner: Planner) -> None:
        super().__init__(buffer)
        self.scratch = pyfftw.empty_aligned(*spectrum_form(buffer))
        self._forward = planner(buffer, self.scratch, self.axes, True).execute
        self._inverse = planner(self.scratch, buffer, self.axes, False).execute

    def forward(self, rows: Array) -> Native:
        self.padded(rows)
        self._forward()
        return self.scratch

    def inverse(self, spectra: Native) -> Native:
        if spectra is not self.scratch:
            self.scratch[...] = spectra
        self._inverse()
        return self.buffer


class _Pruned(Plan):
    """It skips the lines that are zero or not wanted. Its spectra are transposed, for the cache."""

    def __init__(self, buffer: Array, planner: Planner) -> None:
        super().__init__(buffer)
        (count, lines, terms), kind = spectrum_form(buffer)
        self._between = pyfftw.empty_aligned((count, lines, terms), kind)
        self.scratch = pyfftw.empty_aligned((count, terms, lines), kind)
        self._down = planner(self._between, self.scratch.swapaxes(1, 2), (1,), True).execute
        self._back = planner(self.scratch.swapaxes(1, 2), self._between, (1,), False).execute
        self._planner = planner
        self._passes: dict[object, Callable[[], None]] = {}

    def _along_lines(self, lines: slice, *, forward: bool) -> Callable[[], None]:
        """The pass along some lines. Ask for it before they are filled, since it may be planned."""
        if (key := (lines.indices(self.size[0]), forward)) not in self._passes:
            ends = self.buffer[:, lines], self._between[:, lines]
            given, result = ends if forward else ends[::-1]
            self._passes[key] = self._planner(given, result, (2,), forward).execute
        return self._passes[key]

    def forward(self, rows: Array) -> Native:
        _, lines, width = rows.shape
        along = self._along_lines(slice(lines), forward=True)
        self.buffer[:, :lines, :width], self.buffer[:, :lines, width:] = rows, 0
        along()
        self._between[:, lines:] = 0
        self._down()
        return self.scratch

    def inverse(self, spectra: Native) -> Native:
        return self.inverse_part(spectra, np.s_[:, :, :])

    def inverse_part(self, spectra: Native, part: tuple[slice, ...]) -> Native:
        along = self._along_lines(part[1], forward=False)
        if spectra is not self.scratch:
            self.scratch[...] = spectra
        self._back()
        along()
        return self.buffer[part]
