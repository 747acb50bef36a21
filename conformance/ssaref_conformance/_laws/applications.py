"""The laws that hold ssaref's own analysis, on the backend in force, to the reference."""

import random
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

import ssaref
from ssaref_conformance._cases.case import Answer, Case
from ssaref_conformance._cases.options import draw_options
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import (
    Reading,
    compare,
    identical,
    prefixed,
)
from ssaref_conformance._judging.outputs import Fault, read
from ssaref_conformance._laws import methods, pipeline
from ssaref_conformance._laws.capabilities import members_of
from ssaref_conformance._laws.law import LONG, MEDIUM, Law, Measures, all_of, gathered
from ssaref_conformance._laws.methods import family, forecasts, gaps
from ssaref_conformance._laws.methods.family.decompositions import BOOTSTRAP
from ssaref_conformance._laws.methods.method import Method

_LOUDER = 2.0**24

_is_ssa = all_of([pipeline.groups, pipeline.energy, pipeline.triples])


def _is_its_ssa(own: Context, d: ssaref.Decomposition, what: str) -> Reading:
    """Hold a decomposition to the reference, within the bounds of its own data."""
    own.give(Answer(own.call(d.components), d.sigma, d.U, d.V))
    return prefixed(what, _is_ssa(own))


@gathered
def batch(t: Context) -> Measures:
    if t.N >= LONG:
        return
    members = members_of(t.related(t.case))
    members["the reversed data"] = t.related(Case(t.case.data[::-1], t.L, t.rank))
    found = t.call(ssaref.decompose_batch, [own.sent for own in members.values()], t.L, t.rank)
    if len(found) != len(members):
        raise Fault(f"a batch of {len(members)} series gave {len(found)} results")
    for (name, own), d in zip(members.items(), found, strict=True):
        yield _is_its_ssa(own, d, f"{name}, in a batch")


@gathered
def sequential(t: Context) -> Measures:
    data, count = t.case.data, (t.rank + 1) // 2
    if data.size > MEDIUM:
        return
    first = t.call(ssaref.decompose, data, t.L, t.rank)
    rest = t.call(first.residual, {"leading": range(count), "overlapping": [0]})
    rest = read("the residual", rest, data.shape)
    expected = t.x - t.oracle.components[:count].sum(axis=0)
    what = f"the data less their first {count} components"
    bound = t.pointwise[count] + t.eps * abs(expected)
    yield compare(what, rest / t.unit, expected, bound, unit=t.unit, size=t.x)
    second = Case(rest, max(2, len(data) // 3), min(2, t.rank))
    if t.admits(second):
        d = t.call(ssaref.decompose, rest, second.window, second.rank)
        yield _is_its_ssa(t.related(second), d, f"{what}, at window={second.window}")


def _of_ours(t: Context, method: Method, case: Case) -> Context:
    """ssaref's own form of a method as the subject."""
    return Context(replace(t.subject, function=method.ours, method=method), case, t.level, t.limits)


@gathered
def _definitions(chosen: Iterable[Method], t: Context) -> Measures:
    """Each method, with options that follow from the case."""
    pick = random.Random(t.N * t.L).randint
    for method in chosen if t.N <= MEDIUM else ():
        case = Case(t.case.data, t.L, t.rank, **draw_options(pick, method.options, t.N, t.L))
        yield methods.definition(_of_ours(t, method, case))


def variants(t: Context) -> Reading:
    """Each case takes a few in turn."""
    return _definitions(random.Random(t.N * t.K).sample(family.METHODS, 3), t)


@gathered
def heterogeneity(t: Context) -> Measures:
    data, N = t.case.data, t.N
    L = max(2, (N - 1) // 4)
    B, T, rank = 2 * L + 1, 2 * L, min(t.rank, L - 1, 3)
    if not 9 <= N <= MEDIUM:
        return
    for series in (data, t.x * np.where(np.arange(N) < N // 4, _LOUDER, 1)):
        own = _of_ours(t, methods.METHODS["hmatrix"], Case(series, L, rank, base=B, test=T))
        if (measure := methods.definition(own)) is None:
            continue
        yield prefixed(f"at window={L}, rank={rank}", measure)
        # The detection functions are lines through the matrix, and no entry may leave [0, 1].
        h = methods.returned(own)
        H = t.call(np.asarray, h)
        yield identical("the H-matrix, held to [0, 1]", H, H.clip(0, 1))
        bound = 2 * own.expectation.bound
        rows, columns = np.indices(H.shape)
        lines = rows == 0, columns == 0, columns == rows + B, columns + T == rows + B
        for kind, line in zip(("row", "column", "diagonal", "symmetric"), lines, strict=True):
            fresh = t.call(ssaref.hmatrix, series, B, T, L, range(rank))
            values = t.call(fresh.detection, kind)[-line.sum() :]
            yield compare(f"the {kind} function", values, H[line], bound[line], size=1.0)
        index = t.call(ssaref.heterogeneity, series[-B:], series[:T], L, range(rank))
        yield compare("the index of the last base", index, H[-1, 0], bound[-1, 0], size=1.0)


LAWS = (
    Law("analysis.batch", "Each series of a batch gets its own SSA.", batch, stride=9),
    Law(
        "analysis.sequential",
        "A second stage is the SSA of what the first leaves.",
        sequential,
        stride=9,
    ),
    Law(
        "analysis.bootstrap",
        "The bootstrap band is the reference's.",
        partial(_definitions, [BOOTSTRAP]),
        stride=5,
    ),
    Law("analysis.heterogeneity", "The H-matrix is the reference's.", heterogeneity, stride=13),
    Law(
        "analysis.forecast",
        "Both forecasts are the reference's.",
        partial(_definitions, forecasts.METHODS[:2]),
        stride=5,
    ),
    Law(
        "analysis.gaps",
        "Filled gaps are a fixed point of the reference's iteration.",
        partial(_definitions, gaps.METHODS),
        stride=5,
    ),
    Law(
        "analysis.family", "Each variant of SSA is what the reference defines.", variants, stride=5
    ),
)
