"""The laws on kinds of array: data give the same answer however they lie in memory.

Each array is cut from the middle of a larger one. Compiled code that takes it for plain floats then
reads wrong numbers, but no memory that is not ours.
"""

from typing import Any

import numpy as np

from ssaref_conformance._judging.context import Context, NoAnswer, frozen
from ssaref_conformance._judging.measure import Reading, assume, holds, prefixed
from ssaref_conformance._laws import methods, pipeline
from ssaref_conformance._laws.law import Laws, assume_right

LAWS = Laws("inputs", "function", stride=19, advice=True, local=True)
_INTEGERS = ("int64", "int32", "int16", "uint8")


def _padded(data: np.ndarray, dtype: Any, step: int = 1) -> np.ndarray:
    N = len(data)
    view = np.zeros(18 * N, dtype)[4 * N :: step][:N]
    view[...] = data
    return view


def _judge(t: Context) -> Reading:
    return methods.definition(t) if t.method else pipeline.rightness(t)


def _as(t: Context, array: np.ndarray, what: str) -> Reading:
    assume_right(_judge, t.again())  # Afresh, since a cache may have gone stale.
    try:
        return prefixed(f"given {what}", _judge(t.again(array)))
    except NoAnswer as fault:
        return holds(False, f"given {what}: {fault}")


@LAWS("It takes arrays of integers.")
def integers(t: Context) -> Reading:
    assume("gaps" not in t.options)  # An integer cannot be NaN.
    dtype = str(t.rng().choice(_INTEGERS))
    whole = np.round(60 * t.x) + (120 if dtype == "uint8" else 0)
    rounded = t.varied(data=whole)
    return _as(rounded, _padded(whole, dtype), f"the data, scaled and rounded, as {dtype}")


@LAWS("It takes strided arrays.")
def strided(t: Context) -> Reading:
    step = int(t.rng().choice([2, -1, 3]))
    return _as(t, _padded(t.data(), t.dtype, step), f"a view with a step of {step}")


@LAWS("It takes read-only arrays.")
def read_only(t: Context) -> Reading:
    return _as(t, frozen(t.data()), "a read-only array")


@LAWS("It takes arrays in the other byte order.")
def byte_order(t: Context) -> Reading:
    return _as(t, _padded(t.data(), np.dtype(t.dtype).newbyteorder()), "the other byte order")
