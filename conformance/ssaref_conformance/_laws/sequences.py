"""The stateful laws: whatever calls came before, each answer is right and stays as it was.

A walk starts at a case and makes each move once, in an order that follows from the case. Every move
changes one thing and keeps the rest, the array included, which is how a cache that is keyed on too
little gives a stale answer.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Case, in_precision, ordinary, pieces
from ssaref_conformance._cases.options import CHOICES, Fields, cropped
from ssaref_conformance._judging.context import Context, OutOfMemory
from ssaref_conformance._judging.measure import Reading, holds, identical, prefixed
from ssaref_conformance._judging.oracle import UnknownTruth
from ssaref_conformance._judging.outputs import Fault
from ssaref_conformance._laws import hankelizer, methods, operator, pipeline, svd
from ssaref_conformance._laws.law import Check, Law, Measures, all_of, answers_rightly, gathered

_OVERWRITTEN, _FED_BACK = "the last result overwritten", "its reconstruction fed back"
# Code that updates its last result looks for these moves, and may overlook an edit that came too.
_UPDATES = "one point appended", "the series slid by one point", "one more component"
_EDITS = "one inner point changed", "the last point changed"
# So many other calls turn an entry out of a cache of the usual size, which is 128 at most.
_EVICTING = 130
# No generated case is this much longer than another, so the length is new to the subject.
_UNSEEN = 263
# A walk on long data is cut short, to about so many points in all.
_POINTS = 150_000


def _moves(t: Context, fed: bool = False) -> dict[str, Fields]:
    """What each move changes of the data, the window, the rank and the options.

    The reconstruction is costly, so it is found only if it is to be `fed` back.
    """
    x, N, unit, rng = t.case.data, len(t.case.data), t.unit, t.rng()
    place, more = np.arange(N) == rng.integers(1, N - 1), rng.integers(1, 2 + N // 8)
    options = {
        f"{name} changed": {name: CHOICES[name][CHOICES[name].index(value) - 1]}
        if name in CHOICES
        else {name: [n + 1 for n in value] if name == "gaps" else value + 1}
        for name, value in t.options.items()
    }
    signal = (
        t.oracle.components.sum(axis=0) * unit
        if fed and t.subject.function and t.oracle.known
        else x
    )
    return options | {
        _FED_BACK: {"data": signal},
        # Each value is scrambled alone, so a series that repeats still does.
        "the array refilled": {"data": (x / unit * 37.3 % 2 - 1) * unit},
        "the array reversed in place": {"data": x[::-1]},
        "the inner points shuffled": {"data": np.r_[x[0], np.roll(x[1:-1], N // 3), x[-1]]},
        "the array rescaled and shifted": {"data": x / 2 + unit / 4},
        "one inner point changed": {"data": np.where(place, x + unit / 2, x)},
        "every point changed a little": {"data": x + 1e-3 * np.ptp(x) * rng.standard_normal(N)},
        "the last point changed": {"data": np.append(x[:-1], x[-1] - unit / 2)},
        "one point appended": {"data": np.append(x, x[N // 2])},
        "more points appended": {"data": np.append(x, x[-more:] / 2)},
        "the series slid by one point": {"data": np.append(x[1:], x[N // 3])},
        "the last point dropped": {"data": x[:-1]},
        "a window one longer": {"window": t.L + 1},
        "the mirror window": {"window": t.K},
        "one more component": {"rank": t.rank + 1},
        "one component fewer": {"rank": t.rank - 1},
        _OVERWRITTEN: {},
    }


def _itinerary(t: Context) -> list[tuple[str, bool]]:
    """The moves in order. No call follows a silent one, so that it comes together with the next."""
    rng = t.rng()
    legs = [[(move, rng.random() < 0.2)] for move in _moves(t)]
    legs += [
        [(str(rng.choice(_EDITS, p=[0.7, 0.3])), True), (update, False)] for update in _UPDATES
    ]
    order = rng.permutation(len(legs))[: 3 + _POINTS // t.N]
    return [step for i in order for step in legs[i]] + [(_OVERWRITTEN, False)]


def _changed(t: Context, **changes: Any) -> Case | None:
    """The case with these changes, if the subject may be held to that."""
    given = {"data": t.case.data, "window": t.L, "rank": t.rank, **t.options} | changes
    with suppress(InputError):
        case = in_precision(Case(**cropped(given, len(given["data"]))), t.dtype)
        return case if t.admits(case) else None
    return None


def _reading(check: Check, t: Context) -> Reading:
    try:
        return check(t)
    except (UnsupportedError, UnknownTruth, OutOfMemory):
        return None
    except Fault as fault:
        return holds(False, str(fault))


def _ratio(check: Check, t: Context, case: Case | None) -> float:
    found = case and _reading(check, t.related(case))
    return found.ratio if found else math.nan


def depends_on_history(check: Check, t: Context, before: Context) -> bool:
    """Whether a wrong answer comes from the calls before it, and not from its own input.

    After enough other calls, the same input shows any cache of a bounded size. One that keeps
    everything needs data that it has not seen: these are right alone, and wrong after like data.
    """
    for number in range(_EVICTING):
        _ratio(check, t, ordinary(t.limits, number))
    if _ratio(check, t, t.case) <= 1:
        return True

    def twin(of: Context, longer: int, n: int) -> float:
        data = np.pad(of.case.data, (0, longer and longer + n), "wrap") / (1 + n / 999)
        return _ratio(check, t, _changed(of, data=data))

    def shows(longer: int, n: int) -> bool:
        alone, _, after = twin(t, longer, n), twin(before, longer, n + 1), twin(t, longer, n + 1)
        return alone <= 1 < after

    # A fault that comes and goes with rounding may show so once, by chance.
    return any(all(shows(longer, n) for n in (1, 3, 5, 7)) for longer in (0, _UNSEEN))


def _kept(part: str, t: Context) -> list[tuple[np.ndarray, np.ndarray]]:
    """The subject's own arrays, each with a copy."""
    results = _RESULTS[part](t) if part in _RESULTS else []
    return [(result, result.copy()) for result in results if isinstance(result, np.ndarray)]


@gathered
def _walk(part: str, t: Context) -> Measures:
    check, story, N = RIGHTNESS[part], list[str](), len(t.case.data)
    # The array has room to grow, so that its address never changes.
    room: Array = np.zeros(N + N // 4 + 4, t.dtype)
    array = room[:N]
    array[...] = t.data()
    now = t.related(t.case, array)
    _ratio(check, t, ordinary(t.limits))  # So the start does not hang on the call that came last.
    # A case that is answered wrongly from the start is for the other laws.
    if not answers_rightly(check, now):
        return
    kept = [_kept(part, now)]
    asked = now
    for move, silent in _itinerary(t):
        if (case := _changed(now, **_moves(now, move == _FED_BACK)[move])) is None:
            continue
        if move == _OVERWRITTEN:
            for result, copy in kept[-1]:
                if result.flags.writeable:
                    result[...] = copy[...] = 1
        array = array if len(array) == len(case.data) else room[: len(case.data)]
        now = t.related(case, array)
        array[...] = now.data()
        story.append(move)
        if silent or (measure := _reading(check, now)) is None:
            continue
        if measure.ratio > 1:
            call = f"after {', then '.join(story)}, the call on {case!r:.300}"
            own = None if depends_on_history(check, now, asked) else case
            yield prefixed(call, replace(measure, case=own))
        kept.append(_kept(part, asked := now))
        yield measure
    for result, copy in (pair for pairs in kept for pair in pairs):
        yield identical("an earlier result, looked at again", result, copy)


@gathered
def _products(t: Context) -> Measures:
    built = operator.build(t, t.sent)
    for product in operator.PRODUCTS:
        yield operator.agrees(t, built, product, operator.noise(t, product), "a random vector")


@gathered
def _averages(t: Context) -> Measures:
    _, U, V = given = hankelizer.factors(t)
    yield hankelizer.agrees(t, given, "random triples")
    U[...], V[len(V) // 2] = U[::-1].copy(), 3
    yield hankelizer.agrees(t, given, "the same arrays, refilled")


# For each part, whether its answer to one case is right, and the objects that it returned.
RIGHTNESS: dict[str, Check] = {
    "function": pipeline.rightness,
    "method": methods.definition,
    "operator": _products,
    "hankelizer": _averages,
    "solver": all_of([lambda t: svd.values(t, t.triples), lambda t: svd.residuals(t, t.triples)]),
}
_RESULTS: dict[str, Callable[[Context], list[Any]]] = {
    "function": lambda t: list(pieces(t.returned).values()),
    "method": lambda t: [methods.returned(t)],
    "solver": lambda t: [getattr(t.solution, name, None) for name in ("sigma", "U", "V")],
}
_AREAS = {"function": "pipeline", "solver": "svd"}

LAWS = {
    part: Law(
        f"{_AREAS.get(part, part)}.sequence",
        "No answer depends on the calls before it.",
        partial(_walk, part),
        corner=True,
        stride=23,
        part=part,
    )
    for part in RIGHTNESS
}
