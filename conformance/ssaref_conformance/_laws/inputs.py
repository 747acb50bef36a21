"""The laws on kinds of array: data give the same answer however they lie in memory.

Each array is cut from the middle of a larger one. Compiled code that takes it for plain floats then
reads wrong numbers, but no memory that is not ours.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ssaref_conformance._cases.case import Case
from ssaref_conformance._laws import methods, pipeline
from ssaref_conformance._laws.law import Law, answers_rightly
from ssaref_conformance._trials.measure import Measure
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import NoAnswer, Trial

_INTEGERS = ("int64", "int32", "int16", "uint8")


def _padded(data: np.ndarray, dtype: Any, step: int = 1) -> np.ndarray:
    N = len(data)
    view = np.zeros(18 * N, dtype)[4 * N :: step][:N]
    view[...] = data
    return view


def _judge(t: Trial) -> Measure | None:
    return methods.definition(t) if t.subject.method else pipeline.rightness(t)


def _as(t: Trial, array: np.ndarray, what: str) -> Measure | None:
    # A case that is answered wrongly as plain floats is for the other laws.
    if not answers_rightly(_judge, t):
        return None
    try:
        measure = _judge(t.related(t.case, array))
    except NoAnswer as fault:
        raise Fault(f"given {what}: {fault}") from None
    return measure and replace(measure, what=f"given {what}: {measure.what}")


def integers(t: Trial) -> Measure | None:
    if "gaps" in t.options:  # An integer cannot be NaN.
        return None
    dtype, data = str(t.rng().choice(_INTEGERS)), t.oracle.data
    whole = np.round(60 * data) + (120 if dtype == "uint8" else 0)
    rounded = t.related(Case(whole, t.case.sides, t.case.rank, **t.options))
    return _as(rounded, _padded(whole, dtype), f"the data, scaled and rounded, as {dtype}")


def strided(t: Trial) -> Measure | None:
    step = int(t.rng().choice([2, -1, 3]))
    return _as(t, _padded(t.data(), t.dtype, step), f"a view with a step of {step}")


def read_only(t: Trial) -> Measure | None:
    array = t.data()
    array.flags.writeable = False
    return _as(t, array, "a read-only array")


def byte_order(t: Trial) -> Measure | None:
    return _as(t, _padded(t.data(), np.dtype(t.dtype).newbyteorder()), "the other byte order")


def _law(check: Callable[[Trial], Measure | None], kind: str) -> Law:
    name = check.__name__.replace("_", "-")
    return Law(f"inputs.{name}", f"It takes {kind}.", check, stride=13, advice=True, local=True)


LAWS = (
    _law(integers, "arrays of integers"),
    _law(strided, "strided arrays"),
    _law(read_only, "read-only arrays"),
    _law(byte_order, "arrays in the other byte order"),
)
