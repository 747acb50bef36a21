"""The laws for a function that computes more than the decomposition. They serve every method."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ssaref.toolkit import check_choice
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import (
    Measure,
    assume,
    compare,
    holds,
    identical,
)
from ssaref_conformance._judging.outputs import Fault, numbers, read
from ssaref_conformance._laws.law import Laws, Measures
from ssaref_conformance._laws.methods import basis, family, forecasts, gaps, separation
from ssaref_conformance._laws.methods.method import Arguments, Expected, Method, as_real, paired

LAWS = Laws("method")
DECOMPOSITION = "decomposition"
_LISTED = 12  # The most points of new data that a message spells out.
METHODS = {
    m.name: m for module in (forecasts, separation, gaps, basis, family) for m in module.METHODS
}


def find(options: Mapping[str, Any]) -> Method | None:
    """The method that these options name. The decomposition has laws of its own, and gives None."""
    name = options.get("method", DECOMPOSITION)
    return METHODS.get(check_choice("method", name, [DECOMPOSITION, *METHODS]))


def asked(t: Context) -> Arguments:
    """The arguments that the function gets, if the case determines the result."""
    assume(t.expectation)
    return t.once("asked", lambda: Arguments(t.method.call_on(t, t.sent)))


def returned(t: Context) -> Any:
    """What the function returned, untouched, and asked for once."""
    return t.once("returned", lambda: t.call(t.subject.function, *asked(t).values()))


def result(t: Context) -> np.ndarray:
    """A checked copy of that, in the units of what is expected."""
    return t.once("result", lambda: _read(t, returned(t), t.expectation))


def _read(t: Context, value: Any, expected: Expected) -> np.ndarray:
    shape, is_complex = expected.result.shape, np.iscomplexobj(expected.result)
    array = numbers("result", value, kinds="fiuc" if is_complex else "fiu")
    if array.shape == (t.N + asked(t).get("steps", np.inf),):
        raise Fault("result: it holds the series as well: return `result[-steps:]`")
    if array.shape == shape and (absent := np.isnan(expected.result)).any():
        if (wrong := np.isnan(array) != absent).any():
            raise Fault(
                f"result{np.argwhere(wrong)[0].tolist()} is {array[wrong][0]:.6g}, but NaN is "
                f"due at each point {expected.absent}, and at no other"
            )
        array = np.where(absent, 0, array)
    if is_complex:  # JSON has no complex numbers, so a pair stands for one.
        is_paired = array.ndim > len(shape) and np.isrealobj(array)
        pairs = array if is_paired else paired(array + 0j)
        parts = read("result, as real and imaginary parts", pairs, (*shape, 2))
        return np.asarray(parts / expected.unit @ [1, 1j])
    if array.shape == shape:  # An entry that is not determined may be anything, even NaN.
        array = np.where(np.isinf(expected.bound) & ~np.isfinite(array), 0, array)
    return read("result", array, shape) / expected.unit


@LAWS("It returns a finite array of the right shape.", gate=True)
def form(t: Context) -> Measure:
    return holds(result(t) is not None, "the result")


@LAWS("The result is what the reference defines.")
def definition(t: Context) -> Measure:
    method, actual = t.method, result(t)
    expected = method.given(t, actual) if method.given else t.expectation
    named = {"shape": np.shape(asked(t)["series"]), **asked(t)} if method.ask else t.options
    options = ", ".join(
        f"{n}={_shown(v)}" for n, v in named.items() if n not in ("series", "draws")
    )
    what = f"the result of {method.name}{options and ' at '}{options}"
    summaries = method.summary(actual), method.summary(expected.result)
    measure = compare(what, *summaries, expected.bound, unit=expected.unit, size=expected.size)
    if method.summary is as_real:
        return measure
    tables = (roots.reshape(len(roots), -1) for roots in (expected.result, actual))
    shown = [roots[np.argsort(roots[:, 0])].view(float) for roots in tables]
    return replace(measure, expected=shown[0], actual=shown[1])


def _shown(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == bool:
        return value.astype(int).tolist()
    return value.tolist() if value.size <= _LISTED else f"{value.size} points"


@LAWS("The data are not changed.", local=True)
def input_unchanged(t: Context) -> Measures:
    result(t)
    for name, fresh in t.method.call_on(t, t.data()).items():
        if isinstance(fresh, np.ndarray):
            what = f"the argument {name} after the call"
            yield identical(what, paired(asked(t)[name]), paired(fresh))
