"""The backend "fftw": FFTW's transforms through pyFFTW, planned once on aligned buffers."""

import math
from functools import lru_cache, partial
from threading import get_ident
from typing import Any

import numpy as np

from ssaref import get_settings
from ssaref.protocols import Backend, Shape
from ssaref_backends._circulant.hankelizer import FFTHankelizer
from ssaref_backends._circulant.operator import FFTOperatorFactory
from ssaref_backends._engine_base import Native, Plan
from ssaref_backends._engines.locks import set_up_lock
from ssaref_backends._line_engine import LineEngine, Transform

try:
    import pyfftw

    from ssaref_backends._engines.fftw_plans import line_transform, make_plan
except ImportError as error:
    raise ImportError(f"{error}; install it with `pip install pyfftw`") from error

_KEPT_POINTS = 2**16  # Plans this small cost more to make than to run, so they are kept.
_PLANNING = set_up_lock()  # pyFFTW's own lock would stay held in a child.


class FFTWEngine(LineEngine):
    """NumPy's arrays with FFTW's transforms."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(dtype)
        self._effort = f"FFTW_{get_settings().planner.upper()}"

    def plan(self, count: int, size: Shape, threads: int) -> Plan:
        if count * math.prod(size) <= _KEPT_POINTS:
            return _kept_plan(get_ident(), count, size, self.dtype, self._effort)
        return make_plan(count, size, self.dtype, partial(_planned, self._effort, threads))

    def line_transform(self) -> Transform:
        return line_transform(partial(_planned, self._effort, 1))


@lru_cache(maxsize=32)
def _kept_plan(thread: int, count: int, size: Shape, dtype: np.dtype[Any], effort: str) -> Plan:
    return make_plan(count, size, dtype, partial(_planned, effort, 1))


def _planned(
    effort: str, threads: int, given: Native, result: Native, axes: Shape, forward: bool
) -> Any:
    direction, flags = (
        "FFTW_FORWARD" if forward else "FFTW_BACKWARD",
        (effort, "FFTW_DESTROY_INPUT"),
    )
    with _PLANNING:
        return pyfftw.FFTW(given, result, axes, direction, flags, threads)


BACKEND = Backend(operator=FFTOperatorFactory(FFTWEngine), hankelizer=FFTHankelizer(FFTWEngine))
