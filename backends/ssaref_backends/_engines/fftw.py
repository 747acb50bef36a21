"""The backend "fftw": FFTW's real transforms through pyFFTW, planned once on aligned buffers."""

import math
import os
from functools import lru_cache
from threading import get_ident
from typing import Any

import numpy as np

from ssaref import get_settings
from ssaref.protocols import Array, Backend, Shape
from ssaref_backends._circulant.hankelizer import FFTHankelizer
from ssaref_backends._circulant.operator import FFTOperatorFactory
from ssaref_backends._engines.base import Engine, Native, Plan, pad, spectrum_shape

try:
    import pyfftw
except ImportError as error:
    raise ImportError(f"{error}; install it with `pip install pyfftw`") from error

_THREADED_POINTS = 200_000  # A shorter transform gains nothing from a second thread.
_KEPT_POINTS = 2**15  # Plans this small cost more to make than to run, so they are kept.

# FFTW's threads do not survive a fork, and a child that asks for them waits for ever.
_HOME_PROCESS = os.getpid()


class FFTWEngine(Engine):
    """NumPy's arrays with FFTW's transforms."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(dtype)
        self._effort = f"FFTW_{get_settings().planner.upper()}"

    def plan(self, count: int, size: Shape, *, alone: bool) -> Plan:
        points = math.prod(size)
        if count * points <= _KEPT_POINTS:
            return _kept_plan(get_ident(), count, size, self.dtype, self._effort)
        threaded = alone and points >= _THREADED_POINTS and os.getpid() == _HOME_PROCESS
        return _FFTWPlan(count, size, self.dtype, self._effort, self.threads if threaded else 1)


@lru_cache(maxsize=32)
def _kept_plan(thread: int, count: int, size: Shape, dtype: np.dtype[Any], effort: str) -> Plan:
    return _FFTWPlan(count, size, dtype, effort, threads=1)


class _FFTWPlan:
    """It owns its buffers, since planning overwrites them and a plan adopts what it is given."""

    def __init__(
        self, count: int, size: Shape, dtype: np.dtype[Any], effort: str, threads: int
    ) -> None:
        self._real = pyfftw.empty_aligned((count, *size), dtype)
        self._spectra = pyfftw.empty_aligned(
            spectrum_shape(count, size), np.result_type(dtype, np.complex64)
        )
        options = {
            "axes": tuple(range(1, 1 + len(size))),
            "flags": (effort, "FFTW_DESTROY_INPUT"),
            "threads": threads,
        }
        self._forward = pyfftw.FFTW(self._real, self._spectra, **options)
        self._inverse = pyfftw.FFTW(self._spectra, self._real, direction="FFTW_BACKWARD", **options)

    def forward(self, rows: Array) -> Native:
        pad(rows, self._real)
        self._forward.execute()
        return self._spectra

    def inverse(self, spectra: Native) -> Native:
        if spectra is not self._spectra:
            self._spectra[...] = spectra
        self._inverse.execute()
        return self._real


BACKEND = Backend(operator=FFTOperatorFactory(FFTWEngine), hankelizer=FFTHankelizer(FFTWEngine))
