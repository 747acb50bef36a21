"""What a fast backend brings: arrays and real transforms. The algorithms are written over these.

Both are base classes, so that a later release can add a method whose default rests on today's.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from ssaref.protocols import Array, Shape
from ssaref.toolkit import thread_count

Native: TypeAlias = Any  # An array of the engine's own library.
Product: TypeAlias = Callable[[Native, Native], None]  # It takes rows, and writes their images.


class Plan(ABC):
    """Real Fourier transforms of a fixed number of rows at a fixed size, for use by one thread.

    A row is one vector or image, and rows lie along axis 0. Nothing is normalised. A result must
    be writable, and may be scratch space that is valid until the plan's next call. The terms of a
    transform may be laid out in any way that depends on the size alone. They serve for convolutions
    only, and no point onto which a convolution wraps around is ever read.

    Parameters
    ----------
    buffer : array of the engine
        Real scratch space of shape ``(count, *size)``.
    threads : int
        How many threads one transform may use.

    Attributes
    ----------
    size, axes : tuple of int
        The lengths of the transform, and the axes along which it runs: all but the first.
    scratch : array of the engine, or None
        Contiguous room for the rows' transforms, if the plan has some that `inverse` likes best.
    """

    scratch: Native = None

    def __init__(self, buffer: Native, threads: int = 1) -> None:
        self.buffer, self.threads = buffer, threads
        self.size: Shape = tuple(buffer.shape[1:])
        self.axes: Shape = tuple(range(1, buffer.ndim))

    @abstractmethod
    def forward(self, rows: Native) -> Native:
        """Return the transform of each row, such as NumPy's ``rfftn`` gives.

        Parameters
        ----------
        rows : array of the engine
            They are not to be changed. Where they are shorter than `size`, zeros follow.
        """

    @abstractmethod
    def inverse(self, spectra: Native) -> Native:
        """Return the real rows, of the full `size`, that have these transforms.

        Parameters
        ----------
        spectra : array of the engine
            They may be overwritten.
        """

    def inverse_part(self, spectra: Native, part: tuple[slice, ...]) -> Native:
        """Return ``inverse(spectra)[part]``. A plan may replace this to skip the rest of the work.

        Parameters
        ----------
        spectra : array of the engine
            They may be overwritten.
        part : tuple of slice
            A range along each axis. The first takes every row.
        """
        return self.inverse(spectra)[part]

    def padded(self, rows: Native) -> Native:
        """Return the buffer, with the rows in its corner and zeros after them.

        Parameters
        ----------
        rows : array of the engine
            As `forward` gets them.
        """
        if rows.ndim == 2:  # The loop below would cost as much as a short transform.
            self.buffer[:, : rows.shape[1]] = rows
            self.buffer[:, rows.shape[1] :] = 0
            return self.buffer
        corner: tuple[slice, ...] = (slice(None),)
        for length in rows.shape[1:]:
            self.buffer[(*corner, slice(length, None))] = 0
            corner = (*corner, slice(length))
        self.buffer[corner] = rows
        return self.buffer


class Engine:
    """NumPy's arrays and transforms. Another engine is a subclass that replaces what differs.

    To bring transforms, replace `plan`. To bring arrays as well, replace `xp`, `empty`, `put` and
    `get`, and any other method that does not suit them. Arrays must be mutable, with NumPy's
    indexing, views and arithmetic. An engine is made for each operator and each reconstruction, so
    its constructor may read `ssaref.get_settings`.

    Parameters
    ----------
    dtype : numpy.dtype
        The working precision.

    Attributes
    ----------
    xp : module
        The array library, with ``multiply(a, b, out=...)`` and NumPy's ``linalg.svd``.
    threads : int
        How many threads may share the work. A class that leaves it at 0 gets the ``threads``
        setting. Set it to 1 for a library that spreads work by itself.
    chunk_points : int
        Rows are transformed together until they have this many points. The default is enough to
        hide Python, and few enough for a CPU's cache. A GPU wants far more.
    """

    xp: ModuleType = np
    threads: int = 0
    chunk_points: int = 2**16

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self.eps = float(np.finfo(dtype).eps)
        self.threads = self.threads or thread_count()

    def plan(self, count: int, size: Shape, threads: int) -> Plan:
        """Return a plan, which will be used many times.

        Parameters
        ----------
        count : int
            The number of rows.
        size : tuple of int
            The lengths of the transform. Expect any lengths, and any number of them.
        threads : int
            How many threads one transform may use.
        """
        return _NumpyPlan(self.empty(count, *size))

    def scope(self) -> AbstractContextManager[object]:
        """Return a context that each thread enters before it works on the engine's arrays.

        It is the place to select a device, or to suspend a library's state such as autocasting.
        """
        return nullcontext()

    def empty(self, *shape: int) -> Native:
        """Return an array in the working precision, whose content is not set.

        Parameters
        ----------
        *shape : int
            Its lengths.
        """
        return np.empty(shape, self.dtype)

    def put(self, values: Array) -> Native:
        """Bring an array in, in the working precision. The two may share memory.

        Parameters
        ----------
        values : numpy.ndarray
            It may be read-only or strided.
        """
        return np.asarray(values, dtype=self.dtype)

    def get(self, values: Native) -> Array:
        """Take an array out, as a writable NumPy array. The two may share memory.

        Parameters
        ----------
        values : array of the engine
            It may be strided.
        """
        return np.asarray(values)

    def flip(self, rows: Native) -> Native:
        """Return the rows with every axis but the first reversed.

        Parameters
        ----------
        rows : array of the engine
            They are not to be changed.
        """
        if rows.ndim == 2:
            return rows[:, ::-1]
        return rows[(slice(None),) + (slice(None, None, -1),) * (rows.ndim - 1)]

    def dots(self, a: Native, b: Native) -> Array:
        """Return the inner products of matching rows, as NumPy float64.

        Parameters
        ----------
        a, b : 2-D arrays of the engine
            They have one shape.
        """
        # A sum adds pairwise, where many libraries' dot loses digits on long float32 vectors.
        inner = np.vecdot(a, b) if self.xp is np else self.get((a * b).sum(-1))
        return np.asarray(inner, dtype=np.float64)

    def matmul(self, a: Native, b: Native) -> Native:
        """Return ``a @ b``, to the full working precision.

        Parameters
        ----------
        a, b : arrays of the engine
            Matrices, or stacks of them.
        """
        return a @ b


class ResidentEngine(Engine, ABC):
    """A private engine, for data that are its own arrays already and are to stay so.

    `put` takes those too. A solver draws its random rows on it, and leaves U and V in its arrays.
    """

    @abstractmethod
    def uniform(self, seed: int, count: int, length: int) -> Native:
        """Return rows that are uniform on [0, 1)."""


def spectrum_form(real: Array) -> tuple[Shape, np.dtype[Any]]:
    """The shape and dtype of the transform of these rows: it keeps half of the last axis."""
    return (*real.shape[:-1], real.shape[-1] // 2 + 1), np.result_type(real, np.complex64)


class _NumpyPlan(Plan):
    def __init__(self, buffer: Array) -> None:
        super().__init__(buffer)
        self.scratch = np.empty(*spectrum_form(buffer))

    def forward(self, rows: Array) -> Native:
        spectra = self.scratch
        lines = tuple(map(slice, rows.shape[:-1]))  # The other lines of an image are zero.
        if len(self.axes) > 1:
            spectra[...] = 0
        np.fft.rfft(self.padded(rows)[lines], out=spectra[lines])
        for axis in self.axes[:-1]:
            np.fft.fft(spectra, axis=axis, out=spectra)
        return spectra

    def inverse(self, spectra: Native) -> Native:
        return self.inverse_part(spectra, (slice(None),) * spectra.ndim)

    def inverse_part(self, spectra: Native, part: tuple[slice, ...]) -> Native:
        for axis in self.axes[:-1]:
            np.fft.ifft(spectra, axis=axis, norm="forward", out=spectra)
        lines = part[:-1]
        np.fft.irfft(spectra[lines], self.size[-1], norm="forward", out=self.buffer[lines])
        return self.buffer[part]
