"""The methods that tell parts of a series apart: w-correlations, and the H-matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._laws.heterogeneity import base_error, test_error
from ssaref_conformance._laws.law import LONG, MEDIUM
from ssaref_conformance._laws.methods.method import LINEAR, Due, Method, leading, propagate
from ssaref_conformance._trials.oracle import quick
from ssaref_conformance._trials.trial import Trial

ABSOLUTE = "the signs are dropped; return the w-correlations before taking their absolute values"
UNWEIGHTED = "every point has the same weight, though fewer entries of X hold those near the ends"
PEARSON = "it is the ordinary correlation, with no weights and with the means removed"
COMPLEMENT = "it gives 1 - g, the share that lies inside the base's subspace"
ROOT = "it gives the root of g, a ratio of lengths and not of their squares"

# So many rows of an H-matrix, and so many columns, are computed from the definition.
_SAMPLED = 6


def _wcorr(t: Trial) -> Due | None:
    def formula(sigma: Array, U: Array, V: Array) -> Array:
        return reference.wcorr(t.oracle.each(sigma, U, V), t.oracle.weights)

    # Each component must be determined on its own, so it needs a gap on either side.
    turns = np.append(0, _bounds.turning(t.oracle.sigma, t.delta))[: t.case.rank + 1]
    bound = propagate(t, formula, turns[:-1] + turns[1:], 1.0) if t.case.rank > 1 else None
    return None if bound is None else Due(formula(*leading(t)), bound, 1.0)


def _wcorr_mistakes(t: Trial) -> Iterator[tuple[str, Array]]:
    components, weights = t.oracle.components, t.oracle.weights
    yield ABSOLUTE, abs(reference.wcorr(components, weights))
    yield UNWEIGHTED, reference.wcorr(components, np.ones_like(weights))
    yield PEARSON, np.asarray(np.corrcoef(components))


def _stretches(t: Trial) -> dict[str, Any]:
    N, room = t.case.data.size, max(1, t.K - t.case.rank)
    if N <= MEDIUM:
        rows, columns = t.rng().integers(1, min(room, 16), 2, endpoint=True).tolist()
    elif N <= 1.1 * LONG:
        rows = columns = max(1, min(room // 2, N // 16))
    else:  # The matrix would have N² entries, so it gets many rows or many columns.
        rows, columns = (room - t.L, 3) if t.L < 20 else (min(room, 3), max(1, t.K - 8))
    return {"base": N - rows + 1, "test": N - columns + 1}


def _sample(t: Trial, count: int) -> list[int]:
    drawn = t.rng().permutation(count)[: _SAMPLED - 2].tolist()
    return sorted({0, count - 1, *drawn})


def _hmatrix(t: Trial) -> Due | None:
    data, L, group = t.case.data, t.L, range(t.case.rank)
    B, T, N = t.options["base"], t.options["test"], len(data)
    if not (group.stop < L and L + group.stop <= B <= N and L < T <= N and quick(L, T - L + 1)):
        return None
    # The index of a stretch of zeros is a matter of convention.
    loud = np.append(0, np.cumsum(data != 0))
    if any(np.any(loud[length:] == loud[:-length]) for length in (B, T)):
        return None
    result, bound = np.zeros((N - B + 1, N - T + 1)), np.full((N - B + 1, N - T + 1), np.inf)
    tests = {j: data[j : j + T] for j in _sample(t, N - T + 1)}
    errors = {j: test_error(t, test, data, L, group) for j, test in tests.items()}
    for i in _sample(t, N - B + 1):
        if (error := base_error(t, data[i : i + B], L, group)) < LINEAR:
            U = leading(t.related(Case(data[i : i + B], L, group.stop)))[1]
            for j, test in tests.items():
                result[i, j], bound[i, j] = (
                    reference.heterogeneity_index(U, test),
                    error + errors[j],
                )
    return Due(result, bound, 1.0) if bound.min() < LINEAR else None


def _hmatrix_mistakes(t: Trial) -> Iterator[tuple[str, Array]]:
    if due := _hmatrix(t):
        yield COMPLEMENT, 1 - due.result
        yield ROOT, np.sqrt(due.result)


METHODS = (
    Method(name="wcorr", due=_wcorr, mistakes=_wcorr_mistakes),
    Method(
        name="hmatrix",
        due=_hmatrix,
        arguments=("base", "test"),
        choose=_stretches,
        mistakes=_hmatrix_mistakes,
    ),
)
