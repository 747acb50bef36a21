"""The laws for a function that computes more than the decomposition. They serve every method."""

from dataclasses import replace
from typing import Any

import numpy as np

from ssaref.toolkit import check_choice
from ssaref_conformance._laws.law import Law
from ssaref_conformance._laws.methods import forecasts, gaps, separation
from ssaref_conformance._laws.methods.method import Due, Method
from ssaref_conformance._trials.measure import Measure, compare, holds, identical
from ssaref_conformance._trials.outputs import Fault, numbers, read
from ssaref_conformance._trials.trial import Trial, call

DECOMPOSITION = "decomposition"
METHODS = {m.name: m for module in (forecasts, separation, gaps) for m in module.METHODS}


def find(name: object) -> Method | None:
    """The method of this name. The decomposition has laws of its own, and gives None."""
    return METHODS.get(check_choice("method", name, [DECOMPOSITION, *METHODS]))


def due(t: Trial) -> Due | None:
    """What the definition gives, if the case determines it."""
    found: Due | None = t.once("due", lambda: t.subject.method.due(t))
    return found


def returned(t: Trial) -> Any:
    """What the function returned, untouched, and asked for once."""
    assert t.subject.function is not None
    function, options = t.subject.function, [t.options[n] for n in t.subject.method.arguments]
    return t.once("returned", lambda: call(function, t.sent, t.case.window, t.case.rank, *options))


def result(t: Trial, expected: Due) -> np.ndarray:
    """A checked copy of that, in the units of what is due."""

    def copy() -> np.ndarray:
        shape, roots = expected.result.shape, np.iscomplexobj(expected.result)
        array = numbers("result", returned(t), kinds="fiuc" if roots else "fiu")
        if roots:  # JSON has no complex numbers, so a pair stands for one.
            pairs = array if array.ndim == 2 else np.stack([array.real, array.imag], axis=-1)
            return read("result, as real and imaginary parts", pairs, (*shape, 2)) @ [1, 1j]
        if array.shape == (t.case.data.size + t.options.get("steps", np.inf),):
            raise Fault("result: it holds the series as well: return `result[-steps:]`")
        if array.shape == shape:  # An entry that is not determined may be anything, even NaN.
            array = np.where(np.isinf(expected.bound), 0, array)
        return read("result", array, shape) / expected.unit

    return t.once("result", copy)


def form(t: Trial) -> Measure | None:
    if (expected := due(t)) is None:
        return None
    return holds(result(t, expected) is not None, "the result")


def definition(t: Trial) -> Measure | None:
    if (expected := due(t)) is None:
        return None
    method, actual = t.subject.method, result(t, expected)
    options = ", ".join(f"{name}={value}" for name, value in t.options.items())
    what = f"the result of {method.name}{options and ' at '}{options}"
    summaries = method.summary(actual), method.summary(expected.result)
    measure = compare(what, *summaries, expected.bound, unit=expected.unit, size=expected.size)
    if not np.iscomplexobj(actual):
        return measure
    shown = [np.sort(roots).view(float).reshape(-1, 2) for roots in (expected.result, actual)]
    return replace(measure, expected=shown[0], actual=shown[1])


def input_unchanged(t: Trial) -> Measure | None:
    return form(t) and identical("the data after the call", t.sent, t.data())


LAWS = (
    Law("method.form", "It returns a finite array of the right shape.", form, gate=True),
    Law("method.definition", "The result is what the reference defines.", definition),
    Law("method.input-unchanged", "The data are not changed.", input_unchanged, local=True),
)
