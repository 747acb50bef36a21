"""The stateful laws: whatever calls came before, each answer is right and stays as it was.

A walk starts at a case and makes each move once, in an order that follows from the case. Every move
changes one thing and keeps the rest, the array included, which is how a cache that is keyed on too
little gives a stale answer.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Case, ordinary, pieces
from ssaref_conformance._laws import hankelizer, methods, operator, pipeline, svd
from ssaref_conformance._laws.law import Check, Law, all_of, answers_rightly
from ssaref_conformance._trials.measure import Measure, holds, identical, worst
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import OutOfMemory, Trial

# What a call returned, as the subject's own objects.
Results: TypeAlias = Callable[[Trial], list[Any]]

_CHANGED = "one inner point changed"
_OVERWRITTEN = "the last result overwritten"


def _moves(data: Array, L: int, rank: int, unit: float) -> dict[str, tuple[Array, int, int]]:
    N, changed = len(data), data.copy()
    changed[N // 2 - 1] += 64 * unit
    # Each value is scrambled alone. So a long series still repeats, but has other singular vectors.
    other = (data / unit * 37.3 % 2 - 1) * unit
    return {
        "the array refilled": (other, L, rank),
        "the array reversed in place": (data[::-1], L, rank),
        _CHANGED: (changed, L, rank),
        "a window one longer": (data, L + 1, rank),
        "the mirror window": (data, N - L + 1, rank),
        "the last point dropped": (data[:-1], L, rank),
        "one more component": (data, L, rank + 1),
        _OVERWRITTEN: (data, L, rank),
    }


def _arrays(results: list[Any]) -> list[tuple[np.ndarray, np.ndarray]]:
    return [(result, result.copy()) for result in results if isinstance(result, np.ndarray)]


def _reading(judge: Check, t: Trial) -> Measure | None:
    try:
        return judge(t)
    except OutOfMemory:
        raise
    except Fault as fault:
        return holds(False, str(fault))


def _doubt(judge: Check, t: Trial, case: Case) -> str:
    """Words for a case that fails out of sequence too, so that nobody hunts for a cache in vain."""
    with suppress(UnsupportedError):
        if unrelated := ordinary(t.limits):
            _reading(judge, t.related(unrelated))
    if (again := _reading(judge, t.related(case))) is None or again.ratio <= 1:
        return ""
    sizes = f"N = {len(case.data)}, window={case.window}, rank={case.rank}"
    return (
        f" (but {sizes} fails in a new array after another call too, so the sizes may be the cause)"
    )


def _walk(t: Trial, judge: Check, results: Results) -> Iterator[Measure]:
    array, story = t.data(), list[str]()
    now = t.related(t.case, array)
    # A case that is answered wrongly from the start is for the other laws.
    if not answers_rightly(judge, now):
        return
    kept = [_arrays(results(now))]
    for move in t.rng().permutation(list(_moves(array, t.L, 1, 1))).tolist():
        data, L, rank = _moves(now.case.data, now.L, now.case.rank, now.unit)[move]
        try:
            case = Case(data.astype(t.dtype), L, rank, **t.options)
        except InputError:
            continue
        # A long series that no longer repeats has no known answer. It still must get a new one.
        blind = move == _CHANGED and now.oracle.solved != (now.L, now.K)
        coarse = t.dtype != "float64" or t.limits.tolerance or t.subject.method
        if not t.admits(case) or (blind and coarse):
            continue
        if move == _OVERWRITTEN:
            for result, copy in kept[-1]:
                if result.flags.writeable:
                    result[...] = copy[...] = 1
        array = array if len(array) == len(data) else array[: len(data)]
        story.append(move)
        then, after = t.related(case, array), f"after {', then '.join(story)}"
        array[...] = then.data()
        try:
            if blind:
                yield from _differs(_arrays(results(then)), kept[-1], after)
            elif (measure := _reading(judge, then)) is not None and measure.ratio > 1:
                doubt = _doubt(judge, t, case)
                yield replace(
                    measure, what=f"{after}: {measure.what}{doubt}", secondary=bool(doubt)
                )
            elif measure is not None:
                kept.append(_arrays(results(then)))
                yield measure
        except UnsupportedError:
            story.pop()
        now = now if blind else then
    for result, copy in (pair for pairs in kept for pair in pairs):
        yield identical("an earlier result, looked at again", result, copy)


def _differs(new: list[Any], old: list[Any], after: str) -> Iterator[Measure]:
    if new and len(new) == len(old):
        same = all(np.array_equal(a, b) for (_, a), (_, b) in zip(new, old, strict=True))
        yield holds(not same, f"{after}: the answer is the one from before")


def _law(area: str, judge: Check, results: Results = lambda t: []) -> Law:
    def sequence(t: Trial) -> Measure | None:
        measures = []
        for measure in _walk(t, judge, results):
            measures.append(measure)
            if measure.ratio > 1:
                break
        return worst(measures) if measures else None

    statement = "No answer depends on the calls before it."
    return Law(f"{area}.sequence", statement, sequence, corner=True, stride=11)


def _products(t: Trial) -> Measure:
    built = operator.build(t, t.sent)
    return worst(
        operator.agrees(t, built, product, operator.noise(t, product), "a random vector")
        for product in operator.PRODUCTS
    )


def _averages(t: Trial) -> Measure:
    _, U, V = given = hankelizer.factors(t)
    first = hankelizer.agrees(t, given, "random triples")
    U[...], V[len(V) // 2] = U[::-1].copy(), 3
    return worst([first, hankelizer.agrees(t, given, "the same arrays, refilled")])


FUNCTION = _law("pipeline", pipeline.rightness, lambda t: list(pieces(t.returned).values()))
METHOD = _law("method", methods.definition, lambda t: [methods.returned(t)])
OPERATOR = _law("operator", _products)
HANKELIZER = _law("hankelizer", _averages)
SOLVER = _law(
    "svd",
    all_of([lambda t: svd.values(t, t.triples), lambda t: svd.residuals(t, t.triples)]),
    lambda t: [getattr(t.solution, name, None) for name in ("sigma", "U", "V")],
)
