"""The method that fills gaps. Its result is any series that one more iteration leaves as it is.

The definition says nothing of the start or the stop. So the subject is asked only where the
iteration settles soon, and alike from each usual start. Its answer is judged by one more step.
"""

from collections.abc import Iterator

import numpy as np

import ssaref
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Inapplicable, assume
from ssaref_conformance._judging.oracle import Oracle
from ssaref_conformance._laws.methods.method import LINEAR, Expected, Method, Mistakes, turning_out

ONE_PASS = "it stops after one iteration from the mean"
SMOOTHED = "it returns the reconstruction, in which the known points are changed too"

# The iterations from one start: at most so many, and fewer where each is costly.
_ITERATIONS, _FEWEST, _WORK = 150, 10, 4e6
# It goes on to steps of this share of the range, since a slow drift may hide under a quick start.
_SETTLED = 1e-10


def _starts(t: Context) -> Iterator[Array]:
    """Each gap takes the mean; or, where iterations are cheap, a straight line."""
    known = np.flatnonzero(~t.gaps)
    yield np.where(t.gaps, t.x[known].mean(), t.x)
    if not t.oracle.large:
        yield np.interp(np.arange(t.N), known, t.x[known])


def _converge(t: Context, series: Array) -> tuple[Array, float]:
    """The fixed point and the rate at which it was neared, which must not be too slow."""
    most = int(np.clip(_WORK / (t.L * t.K * min(t.L, t.K)), _FEWEST, _ITERATIONS))
    step, close = np.inf, _SETTLED * (np.ptp(t.x[~t.gaps]) + 1e-3)
    for n in range(most):
        fitted = np.where(t.gaps, Oracle(Case(series, t.L, t.rank)).signal, series)
        before, step, series = step, abs(fitted - series).max(), fitted
        if step <= close:
            return series, step / before
        assume(n < 2 or step * min(step / before, 1) ** (most - n) <= close)
    raise Inapplicable


def _refilled(t: Context, result: Array) -> Expected:
    """One more iteration, and how far it may move each point. A known one may only be rounded."""
    own = t.varied(data=(series := np.where(t.gaps, result, t.x)))
    size = abs(t.x[~t.gaps]).max()
    # A component's place must not hang on a tie, nor a wild fill buy itself a wide bound.
    stop = _bounds.UNSETTLED * np.ptp(t.x[~t.gaps]) + t.eta
    moved = stop + own.pointwise[-1] * own.unit + size * (turning_out(own).max() > LINEAR)
    bound = np.where(t.gaps, np.minimum(moved, LINEAR * size), 4 * t.eps * size)
    return Expected(np.where(t.gaps, own.oracle.signal, series), bound, t.gaps * size, t.unit)


def _filled(t: Context) -> Expected:
    """The fixed point on which the starts agree. Only a test vector holds an answer to it."""
    assume(t.gaps.mean() <= 0.5 and t.rank < min(t.L, t.K) and turning_out(t).max() <= LINEAR)
    results, slowest = [], 0.0
    for start in _starts(t):
        point, rate = _converge(t, start)
        expected, slowest = _refilled(t, point), max(slowest, rate)
        assume(expected.bound.max() < LINEAR * expected.size.max())
        results.append(expected.result)
    distance = np.linalg.norm(expected.bound) / (1 - slowest)
    expected.bound[t.gaps] = distance
    assume(np.ptp(results, axis=0).max() < distance / 2)
    return expected


def _mistakes(t: Context) -> Mistakes:
    yield SMOOTHED, t.varied(data=t.expectation.result).oracle.signal
    yield ONE_PASS, _refilled(t, next(_starts(t))).result


METHODS = (
    Method(
        "fill-gaps",
        _filled,
        lambda *given: ssaref.fill_gaps(*given),
        _mistakes,
        options=("gaps",),
        given=_refilled,
    ),
)
