"""The law that ties the fast H-matrix, and its detection functions, to the definition."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._laws.law import DIRECT, MEDIUM, Law
from ssaref_conformance._trials.measure import Measure, compare, holds, worst
from ssaref_conformance._trials.outputs import read
from ssaref_conformance._trials.trial import Trial, call

LOUDER = 2.0**24


def base_error(t: Trial, base: Array, L: int, group: range) -> float:
    """How far g can move because the group's vectors are not exact."""
    if not base.any():
        return 0.0
    if not t.admits(Case(base, L, group.stop)):
        return math.inf
    own = t.related(Case(base, L, group.stop))
    sigma, precision = own.oracle.sigma, (t.eps, t.level, t.limits.tolerance)
    skew = _bounds.orthogonality(sigma[: group.stop], L, own.K, *precision).max()
    turns = np.append(0, _bounds.turning(sigma, own.delta))
    return float(turns[group.start] + turns[group.stop] + len(group) * skew)


def test_error(t: Trial, test: Array, series: Array, L: int, group: range) -> float:
    """How far g can move by the rounding of products and sums."""
    if not (peak := float(abs(test).max())):
        return 0.0
    X = reference.embed(test / peak, (L,))
    heard = np.linalg.norm(np.clip(series / peak, -_bounds.CROSSTALK, _bounds.CROSSTALK))
    product = _bounds.convolution(len(series), L, t.eps) * heard / np.linalg.norm(X)
    return _bounds.share(float(product), len(group) * X.shape[1], len(test), t.eps)


def _agrees(t: Trial, series: Array, L: int, group: range, of: str) -> Measure:
    B, T = 2 * L + 1, 2 * L
    bases, tests = sliding_window_view(series, B), sliding_window_view(series, T)
    bound = np.add.outer(
        [base_error(t, base, L, group) for base in bases],
        [test_error(t, test, series, L, group) for test in tests],
    )
    expected = np.asarray(ssaref.hmatrix(series, B, T, L, group, **DIRECT))
    h = call(ssaref.hmatrix, series, B, T, L, group)
    # Each way to ask for entries of the matrix, and the entries that it gives.
    rows, columns = np.indices(bound.shape)
    ways = {"the H-matrix": (call(np.asarray, h).ravel(), rows >= 0)}
    for kind, entries in (
        ("row", rows == 0),
        ("column", columns == 0),
        ("diagonal", columns == rows + B),
        ("symmetric", columns + T == rows + B),
    ):
        ways[f"the {kind} function"] = call(h.detection, kind)[-entries.sum() :], entries
    pair = call(ssaref.heterogeneity, bases[-1], tests[0], L, group)
    ways["the index of the last base and first test"] = [pair], rows - columns == len(bases) - 1

    measures = []
    for name, (given, entries) in ways.items():
        what = f"{name} of {of}, at base={B}, test={T}, window={L}, group={list(group)}"
        actual = read(what, given, (int(entries.sum()),))
        if not 0 <= actual.min() <= actual.max() <= 1:
            return holds(False, f"{what} leaves [0, 1]")
        measures.append(compare(what, actual, expected[entries], bound[entries], size=1.0))
    return worst(measures)


def heterogeneity(t: Trial) -> Measure | None:
    data, N = t.case.data, t.case.data.size
    L = max(2, (N - 1) // 4)
    if not 9 <= N <= MEDIUM // 2:
        return None
    stop = min(t.case.rank, L - 1, 3)
    if not t.admits(Case(np.ones(2 * L), L, stop)):
        return None
    group = range(stop // 3, stop)  # It does not always start at the first component.
    loud = t.oracle.data * np.where(np.arange(N) < N // 4, LOUDER, 1)
    series = {"the data": data, "the data with a loud first quarter": loud}
    return worst(_agrees(t, x, L, group, of) for of, x in series.items())


LAWS = (
    Law("analysis.heterogeneity", "The fast H-matrix is the direct one.", heterogeneity, stride=7),
)
