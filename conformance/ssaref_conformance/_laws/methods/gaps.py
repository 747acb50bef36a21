"""The method that fills gaps."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.method import LINEAR, Due, Method, leading, turning_out
from ssaref_conformance._trials.trial import Trial

ONE_PASS = "it stops after one iteration from the mean"
SMOOTHED = "it returns the reconstruction, in which the known points are changed too"

# The definition says nothing of the start or the stop. So a case counts only if the iteration
# closes in at this rate or better, on one and the same series, from zero and from the mean and
# the extremes of the data.
_RATE, _ITERATIONS = 0.6, 60
_MOST_WORK = 3e6


def _gaps(t: Trial) -> dict[str, Any]:
    N, rng = t.case.data.size, t.rng()
    start = int(rng.integers(N // 4, N - N // 4))
    if N > MEDIUM:
        return {"gaps": [start, start + 1]}
    run = range(start, min(N, start + 1 + min(N // 40, 2)))
    return {"gaps": sorted({*run, *rng.integers(N // 8, N - N // 8, min(N // 25, 2)).tolist()})}


def _start(t: Trial, value: float | None = None) -> Array:
    data, gaps = t.oracle.data.copy(), list(t.options["gaps"])
    data[gaps] = np.delete(data, gaps).mean() if value is None else value
    return data


def _settle(t: Trial, series: Array, close: float) -> Array | None:
    steps = []
    for _ in range(_ITERATIONS):
        before, series = series, reference.refill(series, list(t.options["gaps"]), t.L, t.case.rank)
        steps.append(abs(series - before).max())
        if steps[-1] <= close:
            return series
        if len(steps) > 3 and steps[-1] > _RATE * steps[-2]:
            break
    return None


def _fixed_point(t: Trial, count: int, slack: float) -> Array | None:
    if t.L * t.K * min(t.L, t.K) <= _MOST_WORK:
        known, found = np.delete(t.oracle.data, t.options["gaps"]), list[Array]()
        for start in (known.mean(), 0, known.min(), known.max()):
            series = _settle(t, _start(t, start), slack / 100)
            if series is None or (found and abs(series - found[0]).max() > slack / 10):
                return None
            found.append(series)
        return found[0]
    # Data of this very rank are their own filling, if the gaps are small beside every component.
    (sigma, U, V), rest = leading(t), t.oracle.sigma[t.case.rank :]
    leverage = sum(np.max(np.sum(Q**2, axis=1)) for Q in (U, V))
    small = 4 * count * abs(t.oracle.data).max() < sigma[-1] and 4 * count * leverage < 1
    return t.oracle.data if small and rest.max(initial=0) <= slack / 10 else None


def _filled(t: Trial) -> Due | None:
    gaps, data, k = list(t.options["gaps"]), t.oracle.data, t.case.rank
    if 4 * len(gaps) > len(data) or k == min(t.L, t.K):
        return None
    slack = _bounds.UNSETTLED * np.ptp(np.delete(data, gaps)) + t.eta
    # A wrong guess in a gap must be too weak to take a component's place.
    sigma = np.append(t.oracle.sigma, 0)
    if sigma[k - 1] - sigma[k] < np.ptp(data) or turning_out(t).max() > LINEAR:
        return None
    if (result := _fixed_point(t, len(gaps), slack)) is None:
        return None
    own = t.related(Case(result, t.L, k))
    # The known points may come back with the rounding of a mean that was taken off and put back.
    bound = np.full(len(data), 4 * t.eps * abs(data).max())
    bound[gaps] = slack + np.linalg.norm(own.pointwise[k][gaps]) * own.unit / (1 - _RATE)
    size = np.where(np.isin(np.arange(len(data)), gaps), abs(data).max(), 0)
    return Due(result, bound, size, t.unit) if bound.max() < LINEAR * size.max() else None


def _mistakes(t: Trial) -> Iterator[tuple[str, Array]]:
    if due := _filled(t):
        own = t.related(Case(due.result, t.L, t.case.rank))
        yield SMOOTHED, own.oracle.series(*leading(own)) * own.unit
        if not t.oracle.large:
            yield ONE_PASS, reference.refill(_start(t), list(t.options["gaps"]), t.L, t.case.rank)


METHODS = (Method(name="fill-gaps", due=_filled, choose=_gaps, mistakes=_mistakes),)
