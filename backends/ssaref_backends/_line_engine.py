"""Engines on NumPy's arrays that can also transform the lines of an image apart."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ssaref_backends._engine_base import Engine, Native

Transform: TypeAlias = Callable[[Native, Native], None]


class LineEngine(Engine):
    """NumPy's engine, with transforms of lines. A `Plan` has no complex ones, nor a fixed order."""

    def line_transform(self) -> Transform:
        """Return ``transform(given, result)`` along the last axis, for one thread at a time.

        It is `numpy.fft`'s ``rfft``, ``irfft`` or ``ifft``, as the two dtypes say, but is not
        normalised. It may overwrite what is given.
        """
        return _transform


def _transform(given: Native, result: Native) -> None:
    if given.dtype.kind == "f":
        np.fft.rfft(given, out=result)
    else:
        inverse = np.fft.irfft if result.dtype.kind == "f" else np.fft.ifft
        inverse(given, result.shape[-1], norm="forward", out=result)
