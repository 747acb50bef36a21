"""The backend "fftw": FFTW's real transforms through pyFFTW, planned once on aligned buffers."""

import math
from functools import lru_cache
from threading import get_ident
from typing import Any

import numpy as np

from ssaref import get_settings
from ssaref.protocols import Array, Backend, Shape
from ssaref_backends._circulant.hankelizer import FFTHankelizer
from ssaref_backends._circulant.operator import FFTOperatorFactory
from ssaref_backends._engine_base import Engine, Native, Plan, spectrum_form
from ssaref_backends._engines.locks import set_up_lock

try:
    import pyfftw
except ImportError as error:
    raise ImportError(f"{error}; install it with `pip install pyfftw`") from error

_KEPT_POINTS = 2**15  # Plans this small cost more to make than to run, so they are kept.
_PLANNING = set_up_lock()  # pyFFTW's own lock would stay held in a child.


class FFTWEngine(Engine):
    """NumPy's arrays with FFTW's transforms."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(dtype)
        self._effort = f"FFTW_{get_settings().planner.upper()}"

    def plan(self, count: int, size: Shape, threads: int) -> Plan:
        if count * math.prod(size) <= _KEPT_POINTS:
            return _kept_plan(get_ident(), count, size, self.dtype, self._effort)
        return _FFTWPlan(count, size, self.dtype, self._effort, threads)


@lru_cache(maxsize=32)
def _kept_plan(thread: int, count: int, size: Shape, dtype: np.dtype[Any], effort: str) -> Plan:
    return _FFTWPlan(count, size, dtype, effort, threads=1)


class _FFTWPlan(Plan):
    """It owns its buffers, since planning overwrites them and a plan adopts what it is given."""

    def __init__(
        self, count: int, size: Shape, dtype: np.dtype[Any], effort: str, threads: int
    ) -> None:
        super().__init__(pyfftw.empty_aligned((count, *size), dtype), threads)
        self._spectra = pyfftw.empty_aligned(*spectrum_form(self.buffer))
        options = {"axes": self.axes, "flags": (effort, "FFTW_DESTROY_INPUT"), "threads": threads}
        with _PLANNING:
            self._forward = pyfftw.FFTW(self.buffer, self._spectra, **options)
            self._inverse = pyfftw.FFTW(
                self._spectra, self.buffer, direction="FFTW_BACKWARD", **options
            )

    def forward(self, rows: Array) -> Native:
        self.padded(rows)
        self._forward.execute()
        return self._spectra

    def inverse(self, spectra: Native) -> Native:
        if spectra is not self._spectra:
            self._spectra[...] = spectra
        self._inverse.execute()
        return self.buffer


BACKEND = Backend(operator=FFTOperatorFactory(FFTWEngine), hankelizer=FFTHankelizer(FFTWEngine))
