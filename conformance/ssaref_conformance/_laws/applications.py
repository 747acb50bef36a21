"""The laws that tie batches, sequential SSA and the bootstrap to their definitions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, in_precision
from ssaref_conformance._laws import pipeline
from ssaref_conformance._laws.law import DIRECT, LONG, MEDIUM, Law
from ssaref_conformance._trials.measure import Measure, compare, holds, worst
from ssaref_conformance._trials.outputs import read
from ssaref_conformance._trials.trial import Trial, call

REPLICATES, LEVEL = 8, 0.5


def _is_its_ssa(t: Trial, case: Case, d: Any, what: str) -> Measure:
    """Hold a decomposition to the reference, within the bounds of its own data."""
    own = t.related(case)
    own.give(Answer(call(d.components), d.sigma, d.U, d.V))
    measure = worst(
        filter(None, [pipeline.groups(own), pipeline.energy(own), pipeline.triples(own)])
    )
    return replace(measure, what=f"{what}: {measure.what}")


def batch(t: Trial) -> Measure | None:
    data, sides, rank = t.case.data, t.case.sides, t.case.rank
    if data.size >= LONG:
        return None
    # The neighbours differ in scale, in rank and in how soon they converge.
    members = {
        "the data": data,
        "zeros": np.zeros_like(data),
        "noise": t.rng().standard_normal(data.shape),
        "the reversed data": data[::-1],
    }
    cases = {name: in_precision(Case(x, sides, rank), t.dtype) for name, x in members.items()}
    found = call(ssaref.decompose_batch, [case.data for case in cases.values()], t.L, rank)
    if len(found) != len(cases):
        return holds(False, f"a batch of {len(cases)} series gave {len(found)} results")
    return worst(
        _is_its_ssa(t, case, d, f"{name}, in a batch")
        for (name, case), d in zip(cases.items(), found, strict=True)
    )


def sequential(t: Trial) -> Measure | None:
    data, count = t.case.data, (t.case.rank + 1) // 2
    if data.size > MEDIUM:
        return None
    first = call(ssaref.decompose, data, t.L, t.case.rank)
    rest = call(first.residual, {"leading": range(count), "overlapping": [0]})
    rest = read("the residual", rest, data.shape)
    expected = t.oracle.data - t.oracle.components[:count].sum(axis=0)
    what = f"the data less their first {count} components"
    bound = t.pointwise[count] + t.eps * abs(expected)
    measures = [compare(what, rest / t.unit, expected, bound, unit=t.unit, size=t.oracle.data)]
    second = Case(rest, max(2, len(data) // 3), min(2, t.case.rank))
    if t.admits(second):
        d = call(ssaref.decompose, rest, second.window, second.rank)
        measures.append(_is_its_ssa(t, second, d, f"{what}, at window={second.window}"))
    return worst(measures)


def bootstrap(t: Trial) -> Measure | None:
    data, reach = t.case.data, math.sqrt(t.L * t.K)
    if data.size > MEDIUM:
        return None
    rank = 1 + int(np.diff(t.oracle.sigma, append=0)[: t.case.rank].argmin())
    signal = t.oracle.components[:rank].sum(axis=0)
    residuals = t.oracle.data - signal
    # By Weyl, no resampling of the residuals can move a value further than `shift`.
    shift = reach * abs(residuals - residuals.mean()).max()
    sigma = np.append(np.linalg.svdvals(reference.embed(signal, t.case.sides)), 0)
    narrowest = np.array([sigma[0] + shift, sigma[rank - 1] - shift, sigma[rank] + shift])
    if narrowest[1] <= narrowest[2]:
        return None

    arguments = data, t.L, range(rank), REPLICATES, LEVEL
    fast, direct = call(ssaref.bootstrap, *arguments), ssaref.bootstrap(*arguments, **DIRECT)
    actual, expected = (_curves(t, band) for band in (fast, direct))
    # Each side resamples its own fit, so the replicates' data differ as well.
    moved = 3 * abs(actual["estimate"] - expected["estimate"]).max()
    moved += 4 * t.eps * abs(t.oracle.data).max()
    delta = t.backward_error(narrowest) + reach * moved
    share = _bounds.averaging(np.array([float(rank)]), t.oracle.weights)[0]
    each = share * _bounds.truncation_error(narrowest, delta)[1]
    bounds = {"estimate": t.pointwise[rank], "lower": each, "upper": each}
    bounds["deviation"] = each * math.sqrt(REPLICATES / (REPLICATES - 1))
    what = f"the bootstrap's {{}} for the first {rank} components".format
    return worst(
        compare(what(name), actual[name], expected[name], bounds[name], unit=t.unit)
        for name in actual
    )


def _curves(t: Trial, band: Any) -> dict[str, Any]:
    """What a band holds, in the oracle's units. A variance counts only if it fits in a float."""
    shape, floats = t.case.data.shape, np.finfo(t.dtype)
    curves = {name: getattr(band, name) for name in ("estimate", "lower", "upper")}
    if math.sqrt(floats.tiny) / t.eps < t.unit < math.sqrt(floats.max) * t.eps:
        curves["deviation"] = np.sqrt(band.variance)
    return {name: read(name, curve, shape) / t.unit for name, curve in curves.items()}


LAWS = (
    Law("analysis.batch", "Each series of a batch gets its own SSA.", batch, gate=True, stride=5),
    Law(
        "analysis.sequential",
        "A second stage is the SSA of what the first leaves.",
        sequential,
        gate=True,
        stride=5,
    ),
    Law("analysis.bootstrap", "The fast bootstrap band is the direct one.", bootstrap, stride=3),
)
