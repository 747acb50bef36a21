"""The laws of the whole: from data, a window and a rank to components."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref.toolkit import positions
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, ordinary, pieces, within
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Measure, Reading, compare, holds, identical, worst
from ssaref_conformance._judging.outputs import Fault, read_answer
from ssaref_conformance._laws import hankelizer, svd
from ssaref_conformance._laws.law import LONG, Check, Law, Measures, all_of, gathered

# A larger cluster can produce nearly any short series, so its span says little.
LARGEST_SPAN = 6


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
    t: Context, what: Any, actual: Array, expected: Array, *cuts: Any, runs: int = 1
) -> Measure:
    """Compare rows that are sums of components, at each point and in the weighted norm.

    Each row is the sum of the first j components, or the difference of two such sums. `cuts` give
    those j. The norm sees a small error that is spread over many points.
    """
    bound = runs * sum(t.pointwise[j] for j in cuts)
    measure = compare(what, actual, expected, bound, unit=t.unit)
    if not len(actual):
        return measure
    errors = np.sqrt((actual - expected).reshape(len(actual), -1) ** 2 @ t.oracle.weights.ravel())
    allowed = runs * np.sum(np.sqrt(2 * np.array(cuts)) * t.truncation[np.array(cuts)], axis=0)
    row = int(np.argmax(np.where(errors > 0, errors / allowed, 0)))
    ratio = compare("", errors[row], 0, allowed[row]).ratio
    if ratio <= measure.ratio:
        return measure
    return Measure(ratio, measure.decided, what(row), expected[row] * t.unit, actual[row] * t.unit)


def _sums(found: Answer) -> Array | None:
    """The sums of the first 1, 2, ... components, or the last of those alone."""
    if found.components is not None:
        return np.cumsum(found.components, axis=0)
    return None if found.reconstruction is None else found.reconstruction[None]


def _same_sums(t: Context, what: str, actual: Array, expected: Array, runs: int = 1) -> Measure:
    count = min(len(actual), len(expected))
    ends = list(range(t.rank + 1 - count, t.rank + 1))

    def name(row: int) -> str:
        return f"the sum of components 0 to {ends[row] - 1}{what}"

    measure = _near(t, name, actual[-count:], expected[-count:], ends, runs=runs)
    return replace(measure, proportional={*ends} <= {b for _, b in clusters(t)})


def _usual_pieces(t: Context) -> set[str]:
    """What the function gives on an ordinary case."""
    if "pieces" not in t.subject.memo:
        case = ordinary(t.limits)
        try:
            t.subject.memo["pieces"] = set(pieces(t.related(case).answer)) if case else set()
        except (Fault, UnsupportedError):
            t.subject.memo["pieces"] = set()
    return set(t.subject.memo["pieces"])


def form(t: Context) -> Measure:
    given = pieces(t.answer)
    if t.complaints:
        return holds(False, "; ".join(t.complaints))
    # Else components squeezed to one axis would pass for a reconstruction.
    if t.subject.function and "components" not in given and (lost := _usual_pieces(t) - {*given}):
        shapes = ", ".join(f"{name} of shape {value.shape}" for name, value in given.items())
        return holds(False, f"got what looks like {shapes}, but other cases get {min(lost)}")
    return holds(True, "the answer")


def components(t: Context) -> Reading:
    if t.answer.components is None:
        return None
    whole = [(a, b) for a, b in clusters(t) if b <= t.rank]
    actual, expected = (
        np.array([stack[a:b].sum(axis=0) for a, b in whole])
        for stack in (t.answer.components, t.oracle.components)
    )

    def name(row: int) -> str:
        a, b = whole[row]
        return f"component {a}" if b == a + 1 else f"the sum of the tied components {a} to {b - 1}"

    return _near(t, name, actual, expected, [a for a, _ in whole], [b for _, b in whole])


def groups(t: Context) -> Reading:
    if t.answer.components is None:
        return None
    return _same_sums(t, "", t.answer.components.cumsum(axis=0), t.oracle.components.cumsum(axis=0))


def reconstruction(t: Context) -> Reading:
    if (actual := t.answer.reconstruction) is None:
        return None
    (sigma, U, V), delta = t.oracle.leading, t.delta[: t.rank]
    # The energy is determined even where the rank cuts a tie, and the sum itself is not.
    found, bound = (
        np.vdot(t.oracle.weights * t.x, actual),
        _bounds.energy(sigma, delta, t.eta),
    )
    what = "the reconstruction's share of the energy, in units of the largest magnitude squared"
    total = compare(what, found, sigma @ sigma, bound.sum())
    series = _same_sums(t, "", actual[None], t.oracle.series(sigma, U, V)[None])
    return worst([series, total])


def energies(t: Context) -> Array:
    """⟨X, σ u vᵀ⟩ = σ² whatever the rotation inside a cluster, and averaging preserves it."""
    weighted = (t.oracle.weights * t.x).ravel()
    found: Array = t.answer.components.reshape(t.rank, -1) @ weighted
    return found


def energy(t: Context) -> Reading:
    if t.answer.components is None:
        return None
    sigma = t.sigma[: t.rank]
    found, bound = energies(t), _bounds.energy(sigma, t.delta[: len(sigma)], t.eta)
    measure = compare("", found, sigma**2, bound)
    # Shown as singular values, since their squares may not fit in a float.
    implied = np.sign(found) * np.sqrt(abs(found))
    what = "the singular values that the components imply"
    return Measure(measure.ratio, measure.decided, what, sigma * t.unit, implied * t.unit)


@gathered
def ties(t: Context) -> Measures:
    sigma, U, V = t.oracle.triples
    roots = np.sqrt(t.oracle.weights).ravel()
    for a, b in clusters(t):
        pairs = list(combinations_with_replacement(range(a, min(b, a + LARGEST_SPAN)), 2))
        if not 1 < b - a <= LARGEST_SPAN or len(pairs) >= len(roots) or t.answer.components is None:
            continue
        if b > U.shape[1]:  # The cluster may go on past the certified triples.
            continue
        # Any rotation gives σ U q qᵀ Vᵀ for a unit vector q, and q qᵀ is symmetric.
        span = [t.oracle.series(np.ones(2), U[:, [i, j]], V[:, [j, i]]).ravel() for i, j in pairs]
        basis = np.linalg.qr(np.transpose(span * roots))[0]
        actual = t.answer.components[a:b].reshape(-1, len(roots))
        nearest = (actual * roots) @ basis @ basis.T / roots
        error = np.sqrt(2 * b) * (t.truncation[a] + t.truncation[b]) + sigma[a] - sigma[b - 1]
        for i, rows in enumerate(zip(actual, nearest, strict=True), start=a):
            what = f"component {i}, against the nearest mix of the tied triples {a} to {b - 1}"
            yield compare(what, *rows, error / roots, unit=t.unit, size=sigma[a] / roots)


def _gives_back_the_data(t: Context) -> Reading:
    if (sums := _sums(t.answer)) is None:
        return None
    k, total = t.rank, sums[-1]
    left_out = np.append(t.sigma, 0)[k]
    what = "the sum of all components, against the data"
    return compare(what, total, t.x, t.pointwise[k] + left_out, unit=t.unit)


def completeness(t: Context) -> Reading:
    return _gives_back_the_data(t) if t.rank == min(t.L, t.K) else None


def recovery(t: Context) -> Reading:
    sigma, k = t.sigma, t.rank
    return _gives_back_the_data(t) if k < len(sigma) and sigma[k] < t.eta * sigma[0] else None


def factors(t: Context) -> Reading:
    found = t.answer
    if any(piece is None for piece in (found.components, found.sigma, found.U, found.V)):
        return None
    # Components that were not formed from these very factors may differ by the backward error.
    sigma, U, V = t.oracle.triples
    averaging = hankelizer.bound(t, (sigma[:1] * t.unit, U[:, :1], V[:, :1]))
    bound = np.add.outer(t.delta[: t.rank], averaging)
    expected = t.oracle.each(found.sigma, found.U, found.V)
    name = "component {}, against its own factors".format
    return compare(name, found.components, expected, bound, unit=t.unit)


def triples(t: Context) -> Reading:
    """The svd laws on the answer's factors: for a backend, its solver on its own operator."""
    return svd.all_laws(t, t.answer)


# Whether an answer is right, whatever pieces it has.
rightness = all_of(
    [
        groups,
        energy,
        reconstruction,
        lambda t: svd.values(t, t.answer),
        lambda t: svd.residuals(t, t.answer),
    ]
)


def _related(t: Context, case: Case, what: str, back: Callable[[Array], Array]) -> Reading:
    """Hold the answer to another case, once `back` has undone the change, to this one's."""
    if t.N >= LONG and case is not t.case:
        return None
    if (expected := _sums(t.answer)) is None or (actual := _sums(t.ask(case))) is None:
        return None
    return _same_sums(t, what, back(actual), expected, runs=2)


def transposition(t: Context) -> Reading:
    case = t.case
    turned = Case(case.data, positions(case.data.shape, case.sides), case.rank)
    if t.L == t.K or not within(turned, t.limits):
        return None
    return _related(t, turned, f" at window={turned.window}", np.asarray)


def reversal(t: Context) -> Reading:
    case = t.case
    backwards, axes = Case(np.flip(case.data), case.sides, case.rank), range(-case.data.ndim, 0)
    return _related(t, backwards, " of the reversed data, reversed", lambda x: np.flip(x, (*axes,)))


def scaling(t: Context) -> Reading:
    case, factor = t.case, -3.0 if t.unit <= 1 else -1 / 3
    scaled = Case(case.data * factor, t.sides, t.rank)
    return _related(
        t, scaled, f" of {factor:.3g} times the data, scaled back", lambda x: x / factor
    )


def repeatability(t: Context) -> Reading:
    if t.level == "standard":  # A random start is sound.
        return _related(t, t.case, " from a second call", np.asarray)
    # The factors of a function that has components may differ, as in their signs.
    (name, first), *_ = pieces(t.answer).items()
    second, unit = getattr(t.ask(t.case), name), 1 if name in ("U", "V") else t.unit
    if second is None:
        return holds(False, f"a second call gave no {name}")
    return identical(f"the {name} from a second call", second * unit, first * unit)


def input_unchanged(t: Context) -> Measure:
    pieces(t.answer)
    return identical("the data after the call", t.sent, t.data())


def no_aliasing(t: Context) -> Reading:
    case = t.case
    if case.data.size >= LONG:
        return None
    pieces(t.answer)
    first = t.related(case)
    kept = first.answer
    t.ask(Case(-np.flip(case.data), case.sides, case.rank))
    now = read_answer(first.returned, case, t.unit)[0]
    return worst(
        identical(f"{name} after a later call", getattr(now, name), value)
        for name, value in pieces(kept).items()
    )


def _law(check: Check, needs: str, statement: str, **flags: Any) -> Law:
    name = check.__name__.replace("_", "-")
    return Law(f"pipeline.{name}", statement, check, needs=needs, **flags)


_EACH, _SUM = "components", "components or a reconstruction"

# These need one answer and no further call.
ANSWER_LAWS = (
    _law(form, "", "It returns finite arrays of the right shapes.", gate=True),
    _law(components, _EACH, "Each component, or tied cluster, is the reference's."),
    _law(groups, _EACH, "Each leading group's sum is the reference's."),
    _law(energy, _EACH, "Component i carries σᵢ² of the data, tied or not."),
    _law(ties, _EACH, "A tied component is a mix of its cluster's triples."),
    _law(reconstruction, "a reconstruction", "It is the sum of the leading components."),
    _law(completeness, _SUM, "At full rank they sum to the data.", corner=True),
    _law(recovery, _SUM, "A finite-rank signal is recovered exactly."),
    _law(factors, svd.ALL_FACTORS, "The components are those of the returned factors."),
)

LAWS = (
    *ANSWER_LAWS,
    _law(transposition, _SUM, "Windows L and K agree.", corner=True, stride=5),
    _law(reversal, _SUM, "Reversed data give reversed components.", stride=5),
    _law(scaling, _SUM, "Scaled data give scaled components.", stride=5),
    _law(repeatability, _SUM, "A second call gives the same.", stride=5),
    _law(input_unchanged, "", "The data are not changed.", local=True),
    _law(no_aliasing, "", "A later call changes no result.", stride=5, local=True),
)
