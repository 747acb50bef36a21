"""The laws of the whole: from data, a window and a rank to components."""

from itertools import combinations_with_replacement, pairwise

import numpy as np

from ssaref.protocols import Array
from ssaref.toolkit import positions
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case, in_precision, within
from ssaref_conformance._laws import hankelizer, svd
from ssaref_conformance._laws.law import LONG, Law
from ssaref_conformance._trials.measure import Measure, compare, holds, identical, worst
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


def _same_groups(t: Trial, what: str, actual: Array, expected: Array, runs: int = 1) -> Measure:
    """Compare the sums of the first 1, 2, ... components."""
    sums = np.cumsum(actual, axis=0), np.cumsum(expected, axis=0)
    name = f"the sum of components 0 to {{}}{what}".format
    return compare(name, *sums, runs * t.pointwise[1:], unit=t.unit)


def form(t: Trial) -> Measure:
    return holds(t.answer is not None, "the answer")


def components(t: Trial) -> Measure:
    whole = [(a, b) for a, b in clusters(t) if b <= t.case.rank]
    actual, expected = (
        [stack[a:b].sum(axis=0) for a, b in whole]
        for stack in (t.answer.components, t.oracle.components)
    )
    bound = np.array([t.pointwise[a] + t.pointwise[b] for a, b in whole])

    def name(row: int) -> str:
        a, b = whole[row]
        return f"component {a}" if b == a + 1 else f"the sum of the tied components {a} to {b - 1}"

    return compare(name, actual, expected, bound, unit=t.unit)


def groups(t: Trial) -> Measure:
    return _same_groups(t, "", t.answer.components, t.oracle.components)


def energies(t: Trial) -> Array:
    """⟨X, σ u vᵀ⟩ = σ² whatever the rotation inside a cluster, and averaging preserves it."""
    weighted = (t.oracle.weights * t.oracle.data).ravel()
    found: Array = t.answer.components.reshape(t.case.rank, -1) @ weighted
    return found


def energy(t: Trial) -> Measure:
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
        if not 1 < b - a <= LARGEST_SPAN or len(pairs) >= len(roots):
            continue
        # Any rotation gives σ U q qᵀ Vᵀ for a unit vector q, and q qᵀ is symmetric.
        span = [t.oracle.average(U[:, [i, j]] @ V[:, [j, i]].T).ravel() * roots for i, j in pairs]
        basis = np.linalg.qr(np.transpose(span))[0]
        actual = t.answer.components[a:b].reshape(-1, len(roots))
        nearest = (actual * roots) @ basis @ basis.T / roots
        error = np.sqrt(2 * b) * (t.truncation[a] + t.truncation[b]) + sigma[a] - sigma[b - 1]
        for i, rows in enumerate(zip(actual, nearest, strict=True), start=a):
            what = f"component {i}, against the nearest mix of the tied triples {a} to {b - 1}"
            measures.append(compare(what, *rows, error / roots, unit=t.unit, size=sigma[a] / roots))
    return worst(measures) if measures else None


def _gives_back_the_data(t: Trial) -> Measure:
    k, total = t.case.rank, t.answer.components.sum(axis=0)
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
    if found.sigma is None or found.U is None or found.V is None:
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


def transposition(t: Trial) -> Measure | None:
    case = t.case
    if t.L == t.K or case.data.size >= LONG:
        return None
    turned = Case(case.data, positions(case.data.shape, case.sides), case.rank)
    if not within(turned, t.limits):
        return None
    expected, what = t.answer.components, f" at window={turned.window}"
    return _same_groups(t, what, t.ask(turned).components, expected, runs=2)


def reversal(t: Trial) -> Measure | None:
    case = t.case
    if case.data.size >= LONG:
        return None
    expected = t.answer.components
    backwards = t.ask(Case(np.flip(case.data), case.sides, case.rank)).components
    actual = np.flip(backwards, axis=tuple(range(1, backwards.ndim)))
    return _same_groups(t, " of the reversed data, reversed", actual, expected, runs=2)


def scaling(t: Trial) -> Measure | None:
    case, factor = t.case, -3.0 if t.unit <= 1 else -1 / 3
    if case.data.size >= LONG:
        return None
    scaled = in_precision(Case(case.data * factor, case.sides, case.rank), t.dtype)
    expected, what = t.answer.components, f" of {factor:.3g} times the data, scaled back"
    return _same_groups(t, what, t.ask(scaled).components / factor, expected, runs=2)


def repeatability(t: Trial) -> Measure:
    first, second = t.answer.components, t.ask(t.case).components
    if t.level == "standard":  # A random start is sound.
        return _same_groups(t, " from a second call", second, first, runs=2)
    return identical("the components from a second call", second * t.unit, first * t.unit)


def input_unchanged(t: Trial) -> Measure | None:
    if t.case.data.size >= LONG:
        return None
    form(t)
    data = t.data()
    t.ask(t.case, data)
    return identical("the data after the call", data, t.data())


def no_aliasing(t: Trial) -> Measure | None:
    case = t.case
    if case.data.size >= LONG:
        return None
    form(t)
    first = t.run(case)
    kept = t.read(first, case)
    t.run(Case(-np.flip(case.data), case.sides, case.rank))
    now = t.read(first, case)
    return worst(
        identical(f"{name} after a later call", getattr(now, name), value)
        for name, value in vars(kept).items()
        if value is not None
    )


# These need one answer and no further call.
ANSWER_LAWS = (
    Law("pipeline.form", "It returns finite arrays of the right shapes.", form, gate=True),
    Law("pipeline.components", "Each component, or tied cluster, is the reference's.", components),
    Law("pipeline.groups", "Each leading group's sum is the reference's.", groups),
    Law("pipeline.energy", "Component i carries σᵢ² of the data, tied or not.", energy),
    Law("pipeline.ties", "A tied component is a mix of its cluster's triples.", ties),
    Law("pipeline.completeness", "At full rank they sum to the data.", completeness, corner=True),
    Law("pipeline.recovery", "A finite-rank signal is recovered exactly.", recovery),
    Law(
        "pipeline.factors",
        "The components are those of the returned factors.",
        factors,
        needs=svd.ALL_FACTORS,
    ),
)

LAWS = (
    *ANSWER_LAWS,
    Law("pipeline.transposition", "Windows L and K agree.", transposition, corner=True, stride=3),
    Law("pipeline.reversal", "Reversed data give reversed components.", reversal, stride=3),
    Law("pipeline.scaling", "Scaled data give scaled components.", scaling, stride=3),
    Law("pipeline.repeatability", "A second call gives the same.", repeatability, stride=3),
    Law("pipeline.input-unchanged", "The data are not changed.", input_unchanged, stride=3),
    Law("pipeline.no-aliasing", "A later call changes no result.", no_aliasing, stride=3),
)
