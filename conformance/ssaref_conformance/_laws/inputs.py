"""The laws on kinds of array: data give the same answer however they lie in memory.

Each array is cut from the middle of a larger one. Compiled code that takes it for plain floats then
reads wrong numbers, but no memory that is not ours.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.context import Context, NoAnswer
from ssaref_conformance._judging.measure import Reading, holds, prefixed
from ssaref_conformance._laws import methods, pipeline
from ssaref_conformance._laws.law import Law, answers_rightly

_INTEGERS = ("int64", "int32", "int16", "uint8")


def _padded(data: np.ndarray, dtype: Any, step: int = 1) -> np.ndarray:
    N = len(data)
    view = np.zeros(18 * N, dtype)[4 * N :: step][:N]
    view[...] = data
    return view


def _judge(t: Context) -> Reading:
    return methods.definition(t) if t.method else pipeline.rightness(t)


def _as(t: Context, array: np.ndarray, what: str) -> Reading:
    # A case that is answered wrongly as plain floats is for the other laws.
    if not answers_rightly(_judge, t):
        return None
    try:
        return prefixed(f"given {what}", _judge(t.related(t.case, array)))
    except NoAnswer as fault:
        return holds(False, f"given {what}: {fault}")


def integers(t: Context) -> Reading:
    if "gaps" in t.options:  # An integer cannot be NaN.
        return None
    dtype, data = str(t.rng().choice(_INTEGERS)), t.x
    whole = np.round(60 * data) + (120 if dtype == "uint8" else 0)
    rounded = t.related(Case(whole, t.sides, t.rank, **t.options))
    return _as(rounded, _padded(whole, dtype), f"the data, scaled and rounded, as {dtype}")


def strided(t: Context) -> Reading:
    step = int(t.rng().choice([2, -1, 3]))
    return _as(t, _padded(t.data(), t.dtype, step), f"a view with a step of {step}")


def read_only(t: Context) -> Reading:
    array = t.data()
    array.flags.writeable = False
    return _as(t, array, "a read-only array")


def byte_order(t: Context) -> Reading:
    return _as(t, _padded(t.data(), np.dtype(t.dtype).newbyteorder()), "the other byte order")


def _law(check: Callable[[Context], Reading], kind: str) -> Law:
    name = check.__name__.replace("_", "-")
    return Law(f"inputs.{name}", f"It takes {kind}.", check, stride=19, advice=True, local=True)


LAWS = (
    _law(integers, "arrays of integers"),
    _law(strided, "strided arrays"),
    _law(read_only, "read-only arrays"),
    _law(byte_order, "arrays in the other byte order"),
)
