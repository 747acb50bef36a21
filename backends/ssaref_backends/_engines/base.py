"""What a fast backend brings: arrays and real transforms. The algorithms are written over these."""

from types import ModuleType
from typing import Any, Protocol, TypeAlias

import numpy as np

from ssaref.protocols import Array, Shape
from ssaref.toolkit import thread_count

Native: TypeAlias = Any  # An array of the engine's own library.


class Plan(Protocol):
    """Transforms of a fixed number of rows at a fixed size, for one thread.

    A result may be scratch space, valid until the plan's next call. Nothing is normalised.
    """

    def forward(self, rows: Native) -> Native:
        """The real FFT of each row, padded with zeros."""

    def inverse(self, spectra: Native) -> Native:
        """The inverse real FFT of each row. It may destroy `spectra`."""


class Engine:
    """NumPy's arrays and transforms. Other engines replace what differs."""

    xp: ModuleType = np

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self.eps = float(np.finfo(dtype).eps)
        self.threads = thread_count()

    def plan(self, count: int, size: Shape, *, alone: bool) -> Plan:
        """Plan `count` transforms. A plan that runs `alone` may take every thread."""
        return _NumpyPlan(count, size, self.dtype)

    def empty(self, *shape: int) -> Native:
        """An array whose memory is not taken until it is written."""
        return np.empty(shape, self.dtype)

    def put(self, values: Array) -> Native:
        """Bring a NumPy array in, in the working precision. It may share memory."""
        return np.asarray(values, dtype=self.dtype)

    def get(self, values: Native) -> Array:
        """Take an array out to NumPy. It may share memory."""
        return np.asarray(values)

    def flip(self, rows: Native) -> Native:
        """Reverse every axis but the first."""
        return rows[:, ::-1] if rows.ndim == 2 else rows[:, ::-1, ::-1]

    def dots(self, a: Native, b: Native) -> Array:
        """The inner products of matching rows, as NumPy float64."""
        return np.asarray(np.vecdot(a, b), dtype=np.float64)


def pad(rows: Native, buffer: Native) -> None:
    """Copy rows to the corner of a reused buffer, and clear the rest."""
    corner: tuple[slice, ...] = (slice(None),)
    for length in rows.shape[1:]:
        buffer[(*corner, slice(length, None))] = 0
        corner = (*corner, slice(length))
    buffer[corner] = rows


def spectrum_shape(count: int, size: Shape) -> Shape:
    """A real transform keeps half of the last axis."""
    return (count, *size[:-1], size[-1] // 2 + 1)


class _NumpyPlan:
    def __init__(self, count: int, size: Shape, dtype: np.dtype[Any]) -> None:
        self._real = np.empty((count, *size), dtype)
        self._spectra = np.empty(spectrum_shape(count, size), np.result_type(dtype, np.complex64))

    def forward(self, rows: Array) -> Native:
        pad(rows, self._real)
        spectra = np.fft.rfft(self._real, out=self._spectra)
        return np.fft.fft(spectra, axis=1, out=spectra) if rows.ndim == 3 else spectra

    def inverse(self, spectra: Native) -> Native:
        if spectra.ndim == 3:
            np.fft.ifft(spectra, axis=1, norm="forward", out=spectra)
        return np.fft.irfft(spectra, self._real.shape[-1], norm="forward", out=self._real)
