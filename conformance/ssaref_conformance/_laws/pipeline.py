"""The laws of the whole: from data, a window and a rank to components."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref.toolkit import positions
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import varied
from ssaref_conformance._cases.limits import within
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import (
    UNDECIDED,
    Measure,
    assume,
    compare,
    holds,
    identical,
)
from ssaref_conformance._judging.outputs import Fault, Pieces, read_answer, unit_of
from ssaref_conformance._laws import svd
from ssaref_conformance._laws.law import LONG, Laws, Measures, all_of

# A larger cluster can produce nearly any short series, so its span says little.
LARGEST_SPAN = 6
_EACH, _SUM = "components", "components or a reconstruction"
# The first need one answer, and the others further calls.
ANSWER_LAWS, CALL_LAWS = Laws("pipeline", "function"), Laws("pipeline", "function", stride=5)


def clusters(t: Context) -> list[tuple[int, int]]:
    """The runs of values that start within the rank and are too close to tell apart.

    The bounds hold for any partition. At a gap of √(δσ), the error of treating two values as tied
    equals the error of treating them as distinct. Values that are zero to rounding stand alone.
    """
    sigma, delta = t.sigma, t.delta
    apart = (-np.diff(sigma) > np.sqrt(delta * sigma)[:-1]) | (sigma[1:] <= delta[:-1])
    cuts = [0, *(np.flatnonzero(apart) + 1).tolist(), len(sigma)]
    return [(a, b) for a, b in pairwise(cuts) if a < t.rank]


def _near(
    t: Context, what: Any, actual: Array, expected: Array, terms: Any, error: Array
) -> Measure:
    """Compare rows that are sums of components, at each point and in the weighted norm.

    Row i may be off by a few sums, each of ``terms[:, i]`` triples and with a 2-norm of
    ``error[:, i]``. The weighted norm sees a small error that is spread over many points.
    """
    bound = _bounds.averaging(terms, error, t.oracle.weights).sum(0)
    measure = compare(what, actual, expected, bound, unit=t.unit)
    errors = np.sqrt((actual - expected).reshape(-1, t.N) ** 2 @ t.oracle.weights.ravel())
    allowed = np.sum(np.sqrt(2 * terms) * error, axis=0)
    row = int(np.argmax(np.where(errors > 0, errors / allowed, 0)))
    ratio = compare("", errors[row], 0, allowed[row]).ratio
    if ratio <= measure.ratio:
        return measure
    return Measure(ratio, measure.decided, what(row), expected[row] * t.unit, actual[row] * t.unit)


def _sums(found: Pieces) -> Array:
    """The sums of the first 1, 2, ... components, or the last of those alone."""
    return found["components"].cumsum(0) if "components" in found else found["reconstruction"][None]


def _same_sums(t: Context, what: str, actual: Array, expected: Array, runs: int = 1) -> Measure:
    count = min(len(actual), len(expected))
    ends = np.arange(t.rank + 1 - count, t.rank + 1)

    def name(row: int) -> str:
        return f"the sum of components 0 to {ends[row] - 1}{what}"

    measure = _near(
        t, name, actual[-count:], expected[-count:], ends[None], runs * t.truncation[None, ends]
    )
    return replace(measure, proportional={*ends} <= {b for _, b in clusters(t)})


def _usual_pieces(t: Context) -> set[str]:
    """What the function gives on an ordinary case."""
    if (subject := t.subject).usual is None:
        subject.usual = set()
        with suppress(Fault, UnsupportedError):
            subject.usual.update((t.ordinary() or t).answer)
    return subject.usual


@ANSWER_LAWS("It returns finite arrays of the right shapes.", gate=True)
def form(t: Context) -> Measure:
    if (found := t.answer).complaint:
        return holds(False, found.complaint)
    # Else components squeezed to one axis would pass for a reconstruction.
    if t.subject.function and "components" not in found and (lost := _usual_pieces(t) - {*found}):
        shapes = ", ".join(f"{name} of shape {value.shape}" for name, value in found.items())
        return holds(False, f"got what looks like {shapes}, but other cases get {min(lost)}")
    return holds(True, "the answer")


@ANSWER_LAWS("Each component, or tied cluster, is the reference's.", needs=_EACH)
def components(t: Context) -> Measure:
    stacks = t.answer["components"], t.oracle.components
    whole = [(a, b) for a, b in clusters(t) if b <= t.rank]
    actual, expected = (np.array([stack[a:b].sum(axis=0) for a, b in whole]) for stack in stacks)

    def name(row: int) -> str:
        a, b = whole[row]
        return f"component {a}" if b == a + 1 else f"the sum of the tied components {a} to {b - 1}"

    ends = np.transpose(whole)
    return _near(t, name, actual, expected, ends, t.truncation[ends]) if whole else UNDECIDED


@ANSWER_LAWS("Each leading group's sum is the reference's.", needs=_EACH)
def groups(t: Context) -> Measure:
    return _same_sums(t, "", t.answer["components"].cumsum(0), t.oracle.components.cumsum(0))


def energies(t: Context, series: Array) -> Array:
    """⟨X, σ u vᵀ⟩ = σ² whatever the rotation inside a cluster, and averaging preserves it."""
    return series.reshape(-1, t.N) @ (t.oracle.weights * t.x).ravel()


def _energy_bound(t: Context) -> Array:
    return _bounds.energy(t.sigma, t.delta, t.eta)[: t.rank]


@ANSWER_LAWS("Component i carries σᵢ² of the data, tied or not.", needs=_EACH)
def energy(t: Context) -> Measure:
    found, sigma = energies(t, t.answer["components"]), t.sigma[: t.rank]
    what = "the singular values that the components imply"
    # Shown as singular values, since their squares may not fit in a float.
    implied = np.sign(found) * np.sqrt(abs(found))
    measure = compare(what, found, sigma**2, _energy_bound(t))
    return replace(measure, expected=sigma * t.unit, actual=implied * t.unit)


@ANSWER_LAWS("A tied component is a mix of its cluster's triples.", needs=_EACH)
def ties(t: Context) -> Measures:
    sigma, U, V = t.oracle.triples
    roots = np.sqrt(t.oracle.weights).ravel()
    for a, b in clusters(t):
        # The cluster may go on past the certified triples.
        if not 1 < b - a <= LARGEST_SPAN or math.comb(b - a + 1, 2) >= t.N or b > U.shape[1]:
            continue
        found = t.answer["components"][a:b].reshape(-1, t.N)
        # Any rotation gives σ U q qᵀ Vᵀ for a unit vector q, and q qᵀ is symmetric.
        pairs = combinations_with_replacement(range(a, b), 2)
        span = [t.oracle.series(np.ones(2), U[:, [i, j]], V[:, [j, i]]).ravel() for i, j in pairs]
        basis = np.linalg.qr(np.transpose(span * roots))[0]
        error = np.sqrt(2 * b) * (t.truncation[a] + t.truncation[b]) + sigma[a] - sigma[b - 1]
        for i, actual in enumerate(found, start=a):
            what = f"component {i}, against the nearest mix of the tied triples {a} to {b - 1}"
            nearest = (actual * roots) @ basis @ basis.T / roots
            yield compare(what, actual, nearest, error / roots, unit=t.unit, size=sigma[a] / roots)


@ANSWER_LAWS("It is the sum of the leading components.", needs="a reconstruction")
def reconstruction(t: Context) -> Measures:
    actual, sigma = t.answer["reconstruction"], t.sigma[: t.rank]
    yield _same_sums(t, "", actual[None], t.oracle.series(*t.oracle.leading)[None])
    # The energy is determined even where the rank cuts a tie, and the sum itself is not.
    what = "the reconstruction's share of the energy, in units of the largest magnitude squared"
    yield compare(what, energies(t, actual), [sigma @ sigma], _energy_bound(t).sum())


def _gives_back_the_data(t: Context, left_out: float) -> Measure:
    what, total = "the sum of all components, against the data", _sums(t.answer)[-1]
    return compare(what, total, t.x, t.pointwise[-1] + left_out, unit=t.unit)


@ANSWER_LAWS("At full rank they sum to the data.", needs=_SUM, corner=True)
def completeness(t: Context) -> Measure:
    assume(t.rank == min(t.L, t.K))
    return _gives_back_the_data(t, 0)


@ANSWER_LAWS("A finite-rank signal is recovered exactly.", needs=_SUM)
def recovery(t: Context) -> Measure:
    sigma, k = t.sigma, t.rank
    assume(k < len(sigma) and sigma[k] < t.eta * sigma[0])
    return _gives_back_the_data(t, sigma[k])


@ANSWER_LAWS("The components are those of the returned factors.", needs=svd.ALL_FACTORS)
def factors(t: Context) -> Measure:
    actual, expected = t.answer["components"], t.oracle.each(*t.answer.factors())
    # Components that were not formed from these very factors may differ by the backward error.
    # Averaging rounds by less than as much again.
    name, error = "component {}, against its own factors".format, 2 * t.delta[None, : t.rank]
    return _near(t, name, actual, expected, np.ones_like(error), error)


# Whether an answer is right, whatever pieces it has.
rightness = all_of(groups, energy, reconstruction, svd.values, svd.residuals)


def _related(t: Context, what: str, back: Callable[[Array], Array], **changes: Any) -> Measure:
    """Hold the answer to another case, once `back` has undone the change, to this one's."""
    assume(t.N < LONG or not changes)
    expected = _sums(t.answer)
    return _same_sums(t, what, back(_sums(t.ask(**changes))), expected, runs=2)


@CALL_LAWS("Windows L and K agree.", needs=_SUM, corner=True)
def transposition(t: Context) -> Measure:
    turned = varied(t.case, window=positions(t.x.shape, t.sides))
    assume(t.L != t.K and within(turned, t.limits))
    return _related(t, f" at window={turned.window}", np.asarray, window=turned.sides)


@CALL_LAWS("Reversed data give reversed components.", needs=_SUM)
def reversal(t: Context) -> Measure:
    what, data = " of the reversed data, reversed", np.flip(t.case.data)
    return _related(t, what, lambda sums: np.flip(sums)[::-1], data=data)


@CALL_LAWS("Scaled data give scaled components.", needs=_SUM)
def scaling(t: Context) -> Measure:
    factor = -3.0 if t.unit <= 1 else -1 / 3
    what = f" of {factor:.3g} times the data, scaled back"
    return _related(t, what, lambda sums: sums / factor, data=t.case.data * factor)


@CALL_LAWS("A second call gives the same.", needs=_SUM)
def repeatability(t: Context) -> Measure:
    if t.level == "standard":  # A random start is sound.
        return _related(t, " from a second call", np.asarray)
    # The factors of a function that has components may differ, as in their signs.
    (name, first), *_ = t.answer.items()
    second, unit = t.ask().get(name, np.nan), unit_of(name, t.unit)
    return identical(f"the {name} from a second call", second * unit, first * unit)


@CALL_LAWS("The data are not changed.", stride=1, local=True)
def input_unchanged(t: Context) -> Measure:
    assume(t.answer)
    return identical("the data after the call", t.sent, t.data())


@CALL_LAWS("A later call changes no result.", local=True)
def no_aliasing(t: Context) -> Measures:
    assume(t.N < LONG and t.answer)
    kept = (first := t.again()).answer
    t.ask(data=-np.flip(t.case.data))
    for name, now in read_answer(first.returned, t.case, t.unit).items():
        yield identical(f"{name} after a later call", now, kept[name])
