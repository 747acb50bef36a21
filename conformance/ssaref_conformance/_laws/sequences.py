"""The stateful laws: whatever calls came before, each answer is right and stays as it was.

A walk starts at a case and makes each move once, in an order that follows from the case. Every move
changes one thing and keeps the rest, the array included, which is how a cache that is keyed on too
little gives a stale answer.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ssaref.errors import InputError, UnsupportedError
from ssaref_conformance._cases.case import pieces
from ssaref_conformance._cases.options import Fields, neighbour
from ssaref_conformance._cases.shrink import work
from ssaref_conformance._judging.context import Context, OutOfMemory
from ssaref_conformance._judging.measure import Reading, holds, identical, prefixed
from ssaref_conformance._judging.outputs import Fault
from ssaref_conformance._laws import hankelizer, methods, operator, pipeline
from ssaref_conformance._laws.law import Check, Law, Measures, assume_right, gathered

_OVERWRITTEN, _FED_BACK = "the last result overwritten", "its reconstruction fed back"
# Code that updates its last result looks for these moves, and may overlook an edit that came too.
_UPDATES = "one point appended", "the series slid by one point", "one more component"
_EDITS = "one inner point changed", "the last point changed"
# So many other calls turn an entry out of a cache of the usual size, which is 128 at most.
_EVICTING = 130
# No generated case is this much longer than another, so the length is new to the subject.
_UNSEEN = 263
# A walk on a costly case is cut short, to about so much work.
_WORK = 700


def _moves(t: Context) -> dict[str, Fields]:
    """What each move changes of the data, the window, the rank and the options."""
    x, N, unit, rng = t.case.data, t.N, t.unit, t.rng()
    place, more = np.arange(N) == rng.integers(1, N - 1), rng.integers(1, 2 + N // 8)
    options = Fields()
    for step, way in (-1, "lowered"), (1, "raised"):
        moved = {name: neighbour(name, value, step) for name, value in t.options.items()}
        options |= {f"{name} {way}": {name: value} for name, value in moved.items()}
    if len(moved) > 1:
        options["every option raised"] = moved
    data = {
        _FED_BACK: x,  # The walk finds the reconstruction, which is costly.
        # Each value is scrambled alone, so a series that repeats still does.
        "the array refilled": (x / unit * 37.3 % 2 - 1) * unit,
        "the array reversed in place": x[::-1],
        "the inner points shuffled": np.r_[x[0], np.roll(x[1:-1], N // 3), x[-1]],
        "the array rescaled and shifted": x / 2 + unit / 4,
        "one inner point changed": np.where(place, x + unit / 2, x),
        "every point changed a little": x + 1e-3 * np.ptp(x) * rng.standard_normal(N),
        "the last point changed": np.append(x[:-1], x[-1] - unit / 2),
        "one point appended": np.append(x, x[N // 2]),
        "more points appended": np.append(x, x[-more:] / 2),
        "the series slid by one point": np.append(x[1:], x[N // 3]),
        "the last point dropped": x[:-1],
    }
    return {
        **options,
        **{move: {"data": values} for move, values in data.items()},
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
    order = rng.permutation(len(legs))[: 4 + int(_WORK / work(t.L, t.K, t.rank, t.options))]
    return [step for i in order for step in legs[i]] + [(_OVERWRITTEN, False)]


def _changed(t: Context, **changes: Any) -> Context | None:
    """The case with these changes, if the subject may be held to that."""
    with suppress(InputError):
        if (other := t.varied(**changes)).admitted:
            return other
    return None


def _reading(check: Check, t: Context) -> Reading:
    try:
        return check(t)
    except (UnsupportedError, OutOfMemory):
        return None
    except Fault as fault:
        return holds(False, str(fault))


def _ratio(check: Check, t: Context | None) -> float:
    found = t and _reading(check, t)
    return found.ratio if found else math.nan


def depends_on_history(check: Check, t: Context, before: Context) -> bool:
    """Whether a wrong answer comes from the calls before it, and not from its own input.

    After enough other calls, the same input shows any cache of a bounded size. One that keeps
    everything needs data that it has not seen: these are right alone, and wrong after like data.
    """
    for number in range(_EVICTING):
        _ratio(check, t.ordinary(number))
    if _ratio(check, t.again()) <= 1:
        return True

    def twin(of: Context, longer: int, n: int) -> float:
        data = np.pad(of.case.data, (0, longer and longer + n), "wrap") / (1 + n / 999)
        return _ratio(check, _changed(of, data=data))

    def shows(longer: int, n: int) -> bool:
        alone, _, after = twin(t, longer, n), twin(before, longer, n + 1), twin(t, longer, n + 1)
        return alone <= 1 < after

    # A fault that comes and goes with rounding may show so once, by chance.
    return any(all(shows(longer, n) for n in (1, 3, 5, 7)) for longer in (0, _UNSEEN))


def _kept(part: str, t: Context) -> list[tuple[np.ndarray, np.ndarray]]:
    """The subject's own arrays, each with a copy."""
    results: Iterable[Any] = [methods.returned(t)] if t.method else []
    if part in ("function", "solver"):
        results = pieces(t.returned).values()
    return [(result, result.copy()) for result in results if isinstance(result, np.ndarray)]


@gathered
def _walk(part: str, t: Context) -> Measures:
    check, story = RIGHTNESS[part], list[str]()
    # The array has room to grow, so that its address never changes.
    room = np.resize(t.data(), t.N + t.N // 4 + 4)
    asked = now = t.again(array := room[: t.N])
    _ratio(check, t.ordinary())  # So the start does not hang on the call that came last.
    assume_right(check, now)
    kept = [_kept(part, now)]
    for move, silent in _itinerary(t):
        changes = (
            {"data": now.oracle.signal}
            if move == _FED_BACK and now.oracle.known
            else _moves(now)[move]
        )
        if (moved := _changed(now, **changes)) is None:
            continue
        for result, copy in kept[-1] if move == _OVERWRITTEN else ():
            if result.flags.writeable:
                result[...] = copy[...] = 1
        now = moved
        now.sent = array = array if len(array) == now.N else room[: now.N]
        array[...] = now.data()
        story.append(move)
        if silent or (measure := _reading(check, now)) is None:
            continue
        if measure.failed:
            call = f"after {', then '.join(story)}, the call on {now.case!r:.300}"
            own = None if depends_on_history(check, now, asked) else now.case
            yield prefixed(call, replace(measure, case=own))
        kept.append(_kept(part, asked := now))
        yield measure
    for result, copy in chain(*kept):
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


# For each part, whether its answer to one case is right.
RIGHTNESS: dict[str, Check] = {
    "function": pipeline.rightness,
    "method": methods.definition,
    "operator": _products,
    "hankelizer": _averages,
    "solver": pipeline.rightness,
}
_AREAS = {"function": "pipeline", "solver": "svd"}

LAWS = {
    part: Law(
        f"{_AREAS.get(part, part)}.sequence",
        "No answer depends on the calls before it.",
        partial(_walk, part),
        part,
        corner=True,
        stride=23,
    )
    for part in RIGHTNESS
}
