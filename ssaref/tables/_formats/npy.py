"""NumPy's .npy format: the header, and the array whole or a few rows at a time."""

import io
import math
import os
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ssaref._text import plain, quote
from ssaref.errors import InputError
from ssaref.tables._formats.source import check_cells

NPY = b"\x93NUMPY"
_LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class Header:
    """That of real numbers in one or two dimensions, which start at byte `offset`."""

    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype[Any]
    offset: int

    @classmethod
    def parse(cls, start: bytes, size: int) -> Self:
        """Check the start of a file of `size` bytes."""
        stream, formats = io.BytesIO(start), np.lib.format
        try:
            old = formats.read_magic(stream) == (1, 0)
            read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
        except Exception as error:  # The header is Python source, and fails in all of its ways.
            raise InputError("the .npy file has a damaged header: save it again") from error
        if dtype.kind not in "biuf":
            raise InputError(
                f"the .npy file holds {quote(dtype)}, not real numbers: save an array of floats"
            )
        if len(shape) not in (1, 2) or min(shape) <= 0:
            raise InputError(
                f"the .npy file has shape {plain(shape)}: save an array of one or two dimensions "
                "that is not empty"
            )
        if math.prod(shape) * dtype.itemsize > size - stream.tell():
            raise _too_short(shape)
        return cls(shape, fortran, dtype, stream.tell())

    @classmethod
    def find(cls, path: str) -> Self | None:
        """That of a file on a disk, if it is .npy. A pipe is left unread."""
        if path == "-" or not (os.path.isfile(path) and os.access(path, os.R_OK)):
            return None
        size = os.path.getsize(path)
        start = _read(path, 0, min(size, _LONGEST_HEADER))
        return cls.parse(start, size) if start.startswith(NPY) else None

    def values(self, path: str, start: int, count: int) -> NDArray[Any]:
        """Some values as they lie in the file. The pages of a memory map would stay resident."""
        data = _read(path, self.offset + start * self.dtype.itemsize, count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise _too_short(self.shape)
        return np.frombuffer(data, self.dtype)


def load_array(data: bytes) -> NDArray[np.float64]:
    """Load a whole file."""
    header = Header.parse(data, len(data))
    check_cells(cells := math.prod(header.shape))
    flat = np.frombuffer(data, header.dtype, cells, header.offset)
    with np.errstate(over="ignore"):
        return flat.astype(np.float64).reshape(header.shape, order="F" if header.fortran else "C")


def _read(path: str, start: int, size: int) -> bytes:
    try:
        with open(path, "rb") as file:
            file.seek(start)
            return file.read(size)
    except OSError as error:  # Or an output that is being written would get the blame.
        raise InputError(f"cannot read {quote(path, 200)}: {plain(error.strerror)}") from error


def _too_short(shape: tuple[int, ...]) -> InputError:
    return InputError(f"the .npy file is too short for its shape {plain(shape)}: save it again")
