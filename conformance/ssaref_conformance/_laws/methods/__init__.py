"""The laws for a function that computes more than the decomposition. They serve every method."""

from dataclasses import replace
from typing import Any

import numpy as np

from ssaref.toolkit import check_choice
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Reading, compare, holds, identical, worst
from ssaref_conformance._judging.outputs import Fault, numbers, read
from ssaref_conformance._laws.law import Law
from ssaref_conformance._laws.methods import basis, family, forecasts, gaps, separation
from ssaref_conformance._laws.methods.method import Arguments, Expected, Method, as_real

DECOMPOSITION = "decomposition"
_LISTED = 12  # The most points of new data that a message spells out.
METHODS = {
    m.name: m for module in (forecasts, separation, gaps, basis, family) for m in module.METHODS
}


def find(name: object) -> Method | None:
    """The method of this name. The decomposition has laws of its own, and gives None."""
    return METHODS.get(check_choice("method", name, [DECOMPOSITION, *METHODS]))


def asked(t: Context) -> Arguments:
    """The arguments that the function gets."""
    given: Arguments = t.once("asked", lambda: t.method.call_on(t, t.sent))
    return given


def returned(t: Context) -> Any:
    """What the function returned, untouched, and asked for once."""
    function = t.subject.function
    assert function is not None
    return t.once("returned", lambda: t.call(function, *asked(t).values()))


def result(t: Context, expected: Expected) -> np.ndarray:
    """A checked copy of that, in the units of what is expected."""

    def copy() -> np.ndarray:
        shape, is_complex = expected.result.shape, np.iscomplexobj(expected.result)
        array = numbers("result", returned(t), kinds="fiuc" if is_complex else "fiu")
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
            pairs = array if is_paired else np.stack([array.real, array.imag], axis=-1)
            parts = read("result, as real and imaginary parts", pairs, (*shape, 2))
            return np.asarray(parts / expected.unit @ [1, 1j])
        if array.shape == shape:  # An entry that is not determined may be anything, even NaN.
            array = np.where(np.isinf(expected.bound) & ~np.isfinite(array), 0, array)
        return read("result", array, shape) / expected.unit

    return t.once("result", copy)


def form(t: Context) -> Reading:
    if (expected := t.expectation) is None:
        return None
    return holds(result(t, expected) is not None, "the result")


def definition(t: Context) -> Reading:
    if (expected := t.expectation) is None:
        return None
    method, actual = t.method, result(t, expected)
    if method.given:
        expected = method.given(t, actual)
    named = t.options
    if method.ask:
        named = {"shape": np.shape(asked(t)["series"]), **asked(t)}
        named = {name: value for name, value in named.items() if name not in ("series", "draws")}
    options = ", ".join(f"{name}={_shown(value)}" for name, value in named.items())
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


def input_unchanged(t: Context) -> Reading:
    if form(t) is None:
        return None
    calls = asked(t), t.method.call_on(t, t.data())
    return worst(
        identical(f"the {what} after the call", *(_parts(given[name]) for given in calls))
        for name, what in (("series", "data"), ("new", "new data"))
        if name in asked(t)
    )


def _parts(data: np.ndarray) -> np.ndarray:
    return np.array([data.real, data.imag]) if np.iscomplexobj(data) else data


LAWS = (
    Law("method.form", "It returns a finite array of the right shape.", form, gate=True),
    Law("method.definition", "The result is what the reference defines.", definition),
    Law("method.input-unchanged", "The data are not changed.", input_unchanged, local=True),
)
