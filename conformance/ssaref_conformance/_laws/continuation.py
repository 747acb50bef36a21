"""A noiseless series of finite rank is forecast, and its gaps are filled, exactly."""

import math

import numpy as np

import ssaref
from ssaref import reference
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._laws.law import MEDIUM, Law
from ssaref_conformance._trials.measure import UNDECIDED, Measure, compare, worst
from ssaref_conformance._trials.outputs import Fault, read
from ssaref_conformance._trials.trial import Trial, call

STEPS = 3
# The distance from its fixed point at which `ssaref.fill_gaps` stops, over the data's range.
_SETTLED = 1e-10


def _signal(t: Trial) -> tuple[Trial, int] | None:
    """The data at a window of a third of their length, with their rank there if it is low."""
    N = t.case.data.size
    if not 12 <= N <= MEDIUM or not t.case.data.any():
        return None
    whole = t.related(Case(t.case.data, N // 3, 1))
    rank = int(np.sum(whole.oracle.sigma > whole.eta * whole.oracle.sigma[0]))
    return (
        (whole, rank) if 2 * rank <= whole.L and t.admits(Case(t.case.data, N // 3, rank)) else None
    )


def forecast(t: Trial) -> Measure | None:
    if not (signal := _signal(t)):
        return None
    (whole, rank), data = signal, t.case.data
    # A vector forecast looks L - 1 points further ahead than it reports, so those are held out too.
    L, known = whole.L, len(data) - whole.L - STEPS + 1
    head = t.related(Case(data[:known], L, min(rank, known - L + 1)))
    sigma, U, _ = head.oracle.triples
    scale = head.unit / t.unit
    delta = head.delta[head.case.rank - 1] * scale + whole.oracle.sigma[rank]
    if head.case.rank < rank or (gap := sigma[rank - 1] * scale - 2 * delta) <= 100 * delta:
        return None
    # What is left of 1 - ν² after the subspace has turned: with too little, no recurrence exists.
    if (slope := 1 - float(U[-1, :rank] @ U[-1, :rank]) - delta / gap) < 0.01:
        return None
    drift = delta / gap * np.linalg.norm(whole.X, axis=0).max() + whole.oracle.sigma[rank]
    d = call(ssaref.decompose, data[:known], L, rank)
    measures = []
    for method in ("recurrent", "vector"):
        bound = _bounds.forecast(method, L, STEPS, 3 * delta, drift, slope)
        if bound > 1:  # Rounding may swamp this forecast, and then an error is the right answer.
            continue
        actual = read("the forecast", call(d.forecast, range(rank), STEPS, method), (STEPS,))
        what = f"the {method} forecast from the first {known} points at window={L}, rank={rank}"
        expected = t.oracle.data[known : known + STEPS]
        measures.append(compare(what, actual / t.unit, expected, bound, unit=t.unit))
    return worst(measures)


def gaps(t: Trial) -> Measure | None:
    if not (signal := _signal(t)):
        return None
    (whole, rank), N = signal, t.case.data.size
    (sigma, U, V), missing = whole.oracle.triples, [N // 3, 2 * N // 3 - 1]
    delta = whole.delta[rank - 1] + sigma[rank]
    if rank > 8 or sigma[rank - 1] <= 100 * delta:
        return None
    # The part of a change in the gaps that no nearby matrix of this rank can absorb.
    exposed = []
    for n in missing:
        A = reference.embed(np.eye(1, N, n)[0], whole.case.sides)
        A -= U[:, :rank] @ (U[:, :rank].T @ A)
        exposed.append((A - (A @ V[:, :rank]) @ V[:, :rank].T).ravel() / math.sqrt(whole.L))
    share = float(np.linalg.norm(exposed, -2)) ** 2
    if share < 0.25:  # The known points hardly determine the others, as for an impulse.
        return None
    data = t.case.data.copy()
    data[missing] = np.nan
    try:
        filled = read("the filled series", call(ssaref.fill_gaps, data, whole.L, rank), (N,))
    except Fault as fault:
        # The errors that `standard` allows a solver are larger than the steps at which it stops.
        if t.level == "standard" and isinstance(fault.__cause__, ssaref.ConvergenceError):
            return UNDECIDED
        raise
    # It stops at steps of 256 eps of the unit, or of the declared tolerance, if that is more.
    settled = max(_SETTLED * np.ptp(t.oracle.data), 4 * max(64 * t.eps, t.limits.tolerance))
    bound = np.zeros(N)
    bound[missing] = _bounds.filling(whole.L, rank, delta, settled, share)
    what = f"the series with points {missing} filled at window={whole.L}, rank={rank}"
    size = np.where(bound > 0, abs(t.oracle.data).max(), 0)
    return compare(what, filled / t.unit, t.oracle.data, bound, unit=t.unit, size=size)


LAWS = (
    Law("analysis.forecast", "A finite-rank series is forecast exactly.", forecast),
    Law("analysis.gaps", "Gaps in a finite-rank series are filled exactly.", gaps, stride=3),
)
