"""The laws that hold ssaref's own analysis, on the backend in force, to the reference."""

import random
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

import ssaref
from ssaref import reference
from ssaref.toolkit import window_model
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case, answer_of
from ssaref_conformance._cases.options import draw_options
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import (
    Reading,
    assume,
    compare,
    identical,
    prefixed,
)
from ssaref_conformance._judging.outputs import Fault, read
from ssaref_conformance._laws import methods, pipeline, svd
from ssaref_conformance._laws.capabilities import members_of
from ssaref_conformance._laws.law import LONG, MEDIUM, Laws, Measures, all_of
from ssaref_conformance._laws.methods import forecasts
from ssaref_conformance._laws.methods.family.decompositions import BOOTSTRAP
from ssaref_conformance._laws.methods.method import Method

LAWS = Laws("analysis", stride=5)
_LOUDER = 2.0**24

_is_ssa = all_of(pipeline.groups, pipeline.energy, svd.all_laws)


def _is_its_ssa(own: Context, d: ssaref.Decomposition, what: str) -> Reading:
    """Hold a decomposition to the reference, within the bounds of its own data."""
    return prefixed(what, _is_ssa(own.read(own.call(answer_of, d))))


def _of_ours(t: Context, method: Method) -> Context:
    """ssaref's own form of a method as the subject."""
    return replace(t, subject=replace(t.subject, function=method.ours, method=method))


def _definitions(t: Context, chosen: Iterable[Method]) -> Measures:
    """Each method, with options that follow from the case."""
    assume(t.N <= MEDIUM)
    pick = random.Random(t.N * t.L).randint
    for method in chosen:
        own = t.varied(**draw_options(pick, method.options, t.N, t.L))
        yield methods.definition(_of_ours(own, method))


@LAWS("Each series of a batch gets its own SSA.", stride=9)
def batch(t: Context) -> Measures:
    assume(t.N < LONG)
    members = members_of(t) | {"the reversed data": t.varied(data=t.case.data[::-1])}
    found = t.call(ssaref.decompose_batch, [own.data() for own in members.values()], t.L, t.rank)
    if len(found) != len(members):
        raise Fault(f"a batch of {len(members)} series gave {len(found)} results")
    for (name, own), d in zip(members.items(), found, strict=True):
        yield _is_its_ssa(own, d, f"{name}, in a batch")


@LAWS("A second stage is the SSA of what the first leaves.", stride=9)
def sequential(t: Context) -> Measures:
    assume(t.N <= MEDIUM)
    first, count = t.call(ssaref.decompose, t.case.data, t.L, t.rank), (t.rank + 1) // 2
    rest = t.call(first.residual, {"leading": range(count), "overlapping": [0]})
    rest = read("the residual", rest, t.x.shape)
    expected = t.x - t.oracle.components[:count].sum(axis=0)
    what = f"the data less their first {count} components"
    bound = t.pointwise[count] + t.eps * abs(expected)
    yield compare(what, rest / t.unit, expected, bound, unit=t.unit, size=t.x)
    second = t.varied(data=rest, window=max(2, t.N // 3), rank=min(2, t.rank))
    assume(second.admitted)
    d = t.call(ssaref.decompose, rest, second.L, second.rank)
    yield _is_its_ssa(second, d, f"{what}, at window={second.L}")


@LAWS("The bootstrap band is the reference's.")
def bootstrap(t: Context) -> Measures:
    return _definitions(t, [BOOTSTRAP])


@LAWS("The H-matrix is the reference's.", stride=13)
def heterogeneity(t: Context) -> Measures:
    assume(9 <= t.N <= MEDIUM)
    L = (t.N - 1) // 4
    B, T, rank = 2 * L + 1, 2 * L, min(t.rank, L - 1, 3)
    for series in (t.case.data, t.x * np.where(np.arange(t.N) < t.N // 4, _LOUDER, 1)):
        own = _of_ours(t.related(Case(series, L, rank, base=B, test=T)), methods.METHODS["hmatrix"])
        if (measure := methods.definition(own)) is None:
            continue
        yield prefixed(f"at window={L}, rank={rank}", measure)
        # The detection functions are lines through the matrix, and no entry may leave [0, 1].
        H, bound = methods.result(own), 2 * own.expectation.bound
        yield identical("the H-matrix, held to [0, 1]", H, H.clip(0, 1))
        rows, columns = np.indices(H.shape)
        lines = rows == 0, columns == 0, columns == rows + B, columns + T == rows + B
        for kind, line in zip(("row", "column", "diagonal", "symmetric"), lines, strict=True):
            values = t.call(methods.returned(own.again()).detection, kind)[-line.sum() :]
            yield compare(f"the {kind} function", values, H[line], bound[line], size=1.0)
        index = t.call(ssaref.heterogeneity, series[-B:], series[:T], L, range(rank))
        yield compare("the index of the last base", index, H[-1, 0], bound[-1, 0], size=1.0)


@LAWS("Both forecasts are the reference's.")
def forecast(t: Context) -> Measures:
    return _definitions(t, forecasts.METHODS[:2])


@LAWS("Filled gaps are a fixed point of the reference's iteration.")
def gaps(t: Context) -> Measures:
    return _definitions(t, [methods.METHODS["fill-gaps"]])


@LAWS("The model of a window, and its conditional means, are the reference's.")
def model(t: Context) -> Measures:
    assume(8 <= t.N <= MEDIUM and np.ptp(t.x) > 0)
    x, L, eps = t.x - t.x.mean(), max(2, min(t.L, t.K, t.N // 3)), float(np.finfo(float).eps)
    x, unknown = x / x.std(), np.random.default_rng(t.N * t.L).random(t.N) < 0.2
    unknown[[0, t.N // 2, -1]] = True, False, True
    precision, filled = t.call(window_model, x, L, unknown)
    due = reference.window_precision(x, L)
    # The covariance has a norm of about 10 L. Its inverse loses digits by the condition number.
    condition = 10 * L * np.linalg.norm(due, 2)
    assume(condition < 1e8)
    yield compare(
        "the precision", precision, due, _bounds.model(L, condition, eps) * abs(due).max()
    )
    expected = reference.conditional_mean(np.where(unknown, np.nan, x), precision)
    yield compare(
        "the conditional means", filled, expected, _bounds.model(L, condition, eps), size=1.0
    )


@LAWS("Each variant of SSA is what the reference defines.")
def family(t: Context) -> Measures:
    variants = [method for method in methods.METHODS.values() if method.ask]
    return _definitions(t, random.Random(t.N * t.K).sample(variants, 3))
