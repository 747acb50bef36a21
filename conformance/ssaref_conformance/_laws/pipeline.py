"""The laws of the whole: from data, a window and a rank to components."""

from collections.abc import Callable
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref.toolkit import positions
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case, in_precision, ordinary, pieces, within
from ssaref_conformance._laws import hankelizer, svd
from ssaref_conformance._laws.law import LONG, Check, Law, all_of
from ssaref_conformance._trials.measure import Measure, compare, holds, identical, worst
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import Trial

# A larger cluster can produce nearly any short series, so its span says little.
LARGEST_SPAN = 6


def clusters(t: Trial) -> list[tuple[int, int]]:
    """The runs of values that start within the rank and are too close to tell apart.

    The bounds hold for any partition. At a gap of √(δσ), the error of treating two values as tied
    equals the error of treating them as distinct. Values that are zero to rounding stand alone.
    """
    sigma, delta = t.oracle.sigma, t.delta
    apart = (-np.diff(sigma) > np.sqrt(delta * sigma)[:-1]) | (sigma[1:] <= delta[:-1])
    cuts = [0, *(np.flatnonzero(apart) + 1).tolist(), len(sigma)]
    return [(a, b) for a, b in pairwise(cuts) if a < t.case.rank]


def _near(
    t: Trial, what: Any, actual: Array, expected: Array, *cuts: Any, runs: int = 1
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


def _same_sums(t: Trial, what: str, actual: Array, expected: Array, runs: int = 1) -> Measure:
    count = min(len(actual), len(expected))
    ends = list(range(t.case.rank + 1 - count, t.case.rank + 1))

    def name(row: int) -> str:
        return f"the sum of components 0 to {ends[row] - 1}{what}"

    return _near(t, name, actual[-count:], expected[-count:], ends, runs=runs)


def _usual_pieces(t: Trial) -> set[str]:
    """What the function gives on an ordinary case."""
    if "pieces" not in t.subject.memo:
        case = ordinary(t.limits)
        try:
            t.subject.memo["pieces"] = set(pieces(t.ask(case))) if case else set()
        except (Fault, UnsupportedError):
            t.subject.memo["pieces"] = set()
    return set(t.subject.memo["pieces"])


def form(t: Trial) -> Measure:
    given = pieces(t.answer)
    if t.complaints:
        return holds(False, "; ".join(t.complaints))
    # Else components squeezed to one axis would pass for a reconstruction.
    if t.subject.function and "components" not in given and (lost := _usual_pieces(t) - {*given}):
        shapes = ", ".join(f"{name} of shape {value.shape}" for name, value in given.items())
        return holds(False, f"got what looks like {shapes}, but other cases get {min(lost)}")
    return holds(True, "the answer")


def components(t: Trial) -> Measure | None:
    if t.answer.components is None:
        return None
    whole = [(a, b) for a, b in clusters(t) if b <= t.case.rank]
    actual, expected = (
        np.array([stack[a:b].sum(axis=0) for a, b in whole])
        for stack in (t.answer.components, t.oracle.components)
    )

    def name(row: int) -> str:
        a, b = whole[row]
        return f"component {a}" if b == a + 1 else f"the sum of the tied components {a} to {b - 1}"

    return _near(t, name, actual, expected, [a for a, _ in whole], [b for _, b in whole])


def groups(t: Trial) -> Measure | None:
    if t.answer.components is None:
        return None
    return _same_sums(t, "", t.answer.components.cumsum(axis=0), t.oracle.components.cumsum(axis=0))


def reconstruction(t: Trial) -> Measure | None:
    if (actual := t.answer.reconstruction) is None:
        return None
    sigma, U, V = t.oracle.triples
    sigma, delta = sigma[: t.case.rank], t.delta[: t.case.rank]
    # The energy is determined even where the rank cuts a tie, and the sum itself is not.
    found, bound = (
        np.vdot(t.oracle.weights * t.oracle.data, actual),
        _bounds.energy(sigma, delta, t.eta),
    )
    what = "the reconstruction's share of the energy, in units of the largest magnitude squared"
    total = compare(what, found, sigma @ sigma, bound.sum())
    series = _same_sums(t, "", actual[None], t.oracle.series(sigma, U, V)[None])
    return series if series.ratio > 1 else worst([series, total])


def energies(t: Trial) -> Array:
    """⟨X, σ u vᵀ⟩ = σ² whatever the rotation inside a cluster, and averaging preserves it."""
    weighted = (t.oracle.weights * t.oracle.data).ravel()
    found: Array = t.answer.components.reshape(t.case.rank, -1) @ weighted
    return found


def energy(t: Trial) -> Measure | None:
    if t.answer.components is None:
        return None
    sigma = t.oracle.sigma[: t.case.rank]
    found, bound = energies(t), _bounds.energy(sigma, t.delta[: len(sigma)], t.eta)
    measure = compare("", found, sigma**2, bound)
    # Shown as singular values, since their squares may not fit in a float.
    implied = np.sign(found) * np.sqrt(abs(found))
    what = "the singular values that the components imply"
    return Measure(measure.ratio, measure.decided, what, sigma * t.unit, implied * t.unit)


def ties(t: Trial) -> Measure | None:
    sigma, U, V = t.oracle.triples
    roots, measures = np.sqrt(t.oracle.weights).ravel(), []
    for a, b in clusters(t):
        pairs = list(combinations_with_replacement(range(a, min(b, a + LARGEST_SPAN)), 2))
        if not 1 < b - a <= LARGEST_SPAN or len(pairs) >= len(roots) or t.answer.components is None:
            continue
        # Any rotation gives σ U q qᵀ Vᵀ for a unit vector q, and q qᵀ is symmetric.
        span = [t.oracle.series(np.ones(2), U[:, [i, j]], V[:, [j, i]]).ravel() for i, j in pairs]
        basis = np.linalg.qr(np.transpose(span * roots))[0]
        actual = t.answer.components[a:b].reshape(-1, len(roots))
        nearest = (actual * roots) @ basis @ basis.T / roots
        error = np.sqrt(2 * b) * (t.truncation[a] + t.truncation[b]) + sigma[a] - sigma[b - 1]
        for i, rows in enumerate(zip(actual, nearest, strict=True), start=a):
            what = f"component {i}, against the nearest mix of the tied triples {a} to {b - 1}"
            measures.append(compare(what, *rows, error / roots, unit=t.unit, size=sigma[a] / roots))
    return worst(measures) if measures else None


def _gives_back_the_data(t: Trial) -> Measure | None:
    if (sums := _sums(t.answer)) is None:
        return None
    k, total = t.case.rank, sums[-1]
    left_out = np.append(t.oracle.sigma, 0)[k]
    what = "the sum of all components, against the data"
    return compare(what, total, t.oracle.data, t.pointwise[k] + left_out, unit=t.unit)


def completeness(t: Trial) -> Measure | None:
    return _gives_back_the_data(t) if t.case.rank == min(t.L, t.K) else None


def recovery(t: Trial) -> Measure | None:
    sigma, k = t.oracle.sigma, t.case.rank
    return _gives_back_the_data(t) if k < len(sigma) and sigma[k] < t.eta * sigma[0] else None


def factors(t: Trial) -> Measure | None:
    found = t.answer
    if any(piece is None for piece in (found.components, found.sigma, found.U, found.V)):
        return None
    # Components that were not formed from these very factors may differ by the backward error.
    sigma, U, V = t.oracle.triples
    averaging = hankelizer.bound(t, (sigma[:1] * t.unit, U[:, :1], V[:, :1]))
    bound = np.add.outer(t.delta[: t.case.rank], averaging)
    expected = t.oracle.each(found.sigma, found.U, found.V)
    name = "component {}, against its own factors".format
    return compare(name, found.components, expected, bound, unit=t.unit)


def triples(t: Trial) -> Measure:
    """The svd laws on the answer's factors: for a backend, its solver on its own operator."""
    return worst(filter(None, (measure(t, t.answer) for measure in svd.MEASURES)))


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


def _related(t: Trial, case: Case, what: str, back: Callable[[Array], Array]) -> Measure | None:
    """Hold the answer to another case, once `back` has undone the change, to this one's."""
    if (expected := _sums(t.answer)) is None or (actual := _sums(t.ask(case))) is None:
        return None
    return _same_sums(t, what, back(actual), expected, runs=2)


def transposition(t: Trial) -> Measure | None:
    case = t.case
    if t.L == t.K or case.data.size >= LONG:
        return None
    turned = Case(case.data, positions(case.data.shape, case.sides), case.rank)
    if not within(turned, t.limits):
        return None
    return _related(t, turned, f" at window={turned.window}", np.asarray)


def reversal(t: Trial) -> Measure | None:
    case = t.case
    if case.data.size >= LONG:
        return None
    backwards, axes = Case(np.flip(case.data), case.sides, case.rank), range(-case.data.ndim, 0)
    return _related(t, backwards, " of the reversed data, reversed", lambda x: np.flip(x, (*axes,)))


def scaling(t: Trial) -> Measure | None:
    case, factor = t.case, -3.0 if t.unit <= 1 else -1 / 3
    if case.data.size >= LONG:
        return None
    scaled = in_precision(Case(case.data * factor, case.sides, case.rank), t.dtype)
    return _related(
        t, scaled, f" of {factor:.3g} times the data, scaled back", lambda x: x / factor
    )


def repeatability(t: Trial) -> Measure | None:
    if t.level == "standard":  # A random start is sound.
        return _related(t, t.case, " from a second call", np.asarray)
    # The factors of a function that has components may differ, as in their signs.
    (name, first), *_ = pieces(t.answer).items()
    second, unit = getattr(t.ask(t.case), name), 1 if name in ("U", "V") else t.unit
    if second is None:
        return holds(False, f"a second call gave no {name}")
    return identical(f"the {name} from a second call", second * unit, first * unit)


def input_unchanged(t: Trial) -> Measure:
    pieces(t.answer)
    return identical("the data after the call", t.sent, t.data())


def no_aliasing(t: Trial) -> Measure | None:
    case = t.case
    if case.data.size >= LONG:
        return None
    pieces(t.answer)
    first = t.run(case)
    kept = t.read(first, case)
    t.run(Case(-np.flip(case.data), case.sides, case.rank))
    now = t.read(first, case)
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
    _law(transposition, _SUM, "Windows L and K agree.", corner=True, stride=3),
    _law(reversal, _SUM, "Reversed data give reversed components.", stride=3),
    _law(scaling, _SUM, "Scaled data give scaled components.", stride=3),
    _law(repeatability, _SUM, "A second call gives the same.", stride=3),
    _law(input_unchanged, "", "The data are not changed.", local=True),
    _law(no_aliasing, "", "A later call changes no result.", stride=3, local=True),
)
