"""Recognise known mistakes, by making each one on purpose and comparing the output."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Answer, Case, pieces
from ssaref_conformance._laws import hankelizer, methods, operator, pipeline, svd
from ssaref_conformance._trials.oracle import Oracle
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import Subject, Trial

DIAGONALS = "diagonals are averaged in place of anti-diagonals"
TIMES_WEIGHTS = "the sums are multiplied by the weights, as the paper's algorithm 4 misprints"
NO_WEIGHTS = "the anti-diagonals are summed but not divided by their lengths"
LONG_WINDOW = "the weights rise to L, as the paper prints for L ≤ K; they must stop at min(L, K)"
FLAT_WEIGHTS = "every anti-diagonal is divided by the same length, though the ends are shorter"
CENTRED = "the data were centred; SSA takes them as they are"
STANDARDISED = "the data were centred and scaled; SSA takes them as they are"
WINDOW_OFF = "the window is off by one"
ASCENDING = "the components come in ascending order"
SQUARES = "sigma holds the eigenvalues of XXᵀ, and not their square roots"
LOST_TIE = "a tie was lost: one copy of a repeated singular value is missing"
SINGLE = 'the error fits single precision; if that is meant, declare Limits(dtype="float32")'
TOEPLITZ = "the product is with a Toeplitz matrix: a vector or the result was not reversed"
SHIFTED = "the result is shifted by one, as from the misprint p'(L-1..N) in the paper's algorithm 3"
CIRCULANT = "the circulant is filled from f(j-L+1), as the paper misprints, and not from f(j-L)"


def _fits(actual: Array, wrong: Array, right: Array) -> bool:
    """Whether the output is far nearer to the wrong result than that is to the right one.

    Two results that differ only by rounding can match the output by chance, so that is no fit.
    """
    rounding = np.finfo(float).eps * abs(right).max()
    return bool(abs(actual - wrong).max() + rounding < 1e-3 * abs(right - wrong).max())


def _wrong_averages(
    t: Trial, average: Callable[..., Array], sigma: Array, U: Array, V: Array
) -> Iterator[tuple[str, Array]]:
    right, w = average(sigma, U, V), t.oracle.weights
    yield DIAGONALS, average(sigma, U[::-1], V)
    yield DIAGONALS, average(sigma, U, V[::-1])
    yield TIMES_WEIGHTS, right * w * w
    yield NO_WEIGHTS, right * w
    if w.ndim == 1:
        n = np.arange(len(w))
        yield LONG_WINDOW, right * w / np.minimum(np.minimum(n + 1, len(w) - n), t.L)
        yield LONG_WINDOW, right * w / np.where(n < t.L, n + 1, np.minimum(t.L, len(w) - n))
    for length in (t.L, min(t.L, t.K)):
        yield FLAT_WEIGHTS, right * w / length


def _in_hankelizer(t: Trial) -> Iterator[str]:
    given = hankelizer.factors(t)
    sigma, U, V = (factor.astype(float) for factor in given)
    right, actual = hankelizer.due(t, given), hankelizer.apply(t, given)
    for name, wrong in _wrong_averages(t, t.oracle.series, sigma / t.unit, U, V):
        if _fits(actual, wrong, right):
            yield name


def _in_operator(t: Trial) -> Iterator[str]:
    if t.case.data.ndim > 1:
        return
    for product in operator.PRODUCTS:
        A, v = operator.matrix(t, product), operator.noise(t, product)
        actual, right = operator.apply(t, product, v), A @ v
        if _fits(actual, A @ v[::-1], right) or _fits(actual, right[::-1], right):
            yield TOEPLITZ
        if _fits(actual[1:], right[:-1], right[1:]) or _fits(actual[:-1], right[1:], right[:-1]):
            yield SHIFTED
        # The misprint takes each of the first K - 1 points from its successor.
        data = t.oracle.data
        moved = np.concatenate([data[1 : t.K], data[t.K - 1 :]])
        wrong = Oracle(Case(moved, t.case.sides, 1))
        B = wrong.matrix()
        if _fits(actual, (B if product == "matvec" else B.T) @ v * wrong.unit, right):
            yield CIRCULANT


def _wrong_components(t: Trial) -> Iterator[tuple[str, Array]]:
    (sigma, U, V), data, k = t.oracle.triples, t.oracle.data, t.case.rank
    yield from _wrong_averages(t, t.oracle.each, sigma[:k], U, V)
    yield ASCENDING, t.oracle.components[::-1]
    if not t.oracle.large:
        sigma, U, V = Oracle(Case(data, t.case.sides, len(sigma))).triples
        yield ASCENDING, t.oracle.each(t.oracle.sigma[::-1][:k], U[:, ::-1], V[:, ::-1])
    other = Oracle(Case(data - data.mean(axis=0), t.case.sides, k))
    centred = other.components * other.unit
    yield CENTRED, centred
    yield CENTRED, np.concatenate([centred[:1] + data.mean(axis=0), centred[1:]])
    for ddof in (0, 1):
        yield STANDARDISED, centred / (data.std(ddof=ddof) * t.unit)
    for L in (t.L - 1, t.L + 1):
        if data.ndim == 1 and max(k, 2) <= min(L, len(data) - L + 1):
            yield WINDOW_OFF, Oracle(Case(data, L, k)).components


def _lost_tie(t: Trial, found: Array) -> bool:
    """Whether the values are the true ones in order, but for some copies of tied ones."""
    sigma = t.oracle.sigma
    close, j, lost = 1e-5 * sigma + t.delta, 0, False
    for value in found:
        while j < len(sigma) and abs(value - sigma[j]) > close[j]:
            if j == 0 or sigma[j - 1] - sigma[j] > close[j]:
                return False
            j, lost = j + 1, True
        if j == len(sigma):
            return lost and value <= close[-1]
        j += 1
    return lost


def worst_ratio(t: Trial, found: Answer, level: str, dtype: str) -> float:
    """How an answer's values and series would fare at this level and precision."""
    other = Trial(Subject(), t.case, level, replace(t.limits, dtype=dtype))
    other.oracle = t.oracle
    other.once("answer", lambda: found)
    laws = (pipeline.groups, pipeline.energy, pipeline.reconstruction)
    measures = [svd.values(other, found), *(law(other) for law in laws)]
    return max((measure.ratio for measure in measures if measure), default=0.0)


def _held_in_single(t: Trial, found: Answer) -> bool:
    """Whether some piece has many numbers, and every one of them is a float32."""
    arrays = [x if name in ("U", "V") else x * t.unit for name, x in pieces(found).items()]
    return any(np.all(x.astype(np.float32) == x) and len(np.unique(x)) > 8 for x in arrays)


def _in_answer(t: Trial, found: Answer) -> Iterator[str]:
    k, sigma = t.case.rank, t.oracle.sigma
    if worst_ratio(t, found, t.level, t.dtype) <= 1:
        return
    if found.components is not None or found.reconstruction is not None:
        right = t.oracle.components
        for name, wrong in _wrong_components(t):
            if (
                _fits(found.reconstruction, wrong.sum(axis=0), right.sum(axis=0))
                if found.components is None
                else _fits(found.components, wrong, right)
            ):
                yield name
    if found.sigma is not None:
        if any(
            _fits(found.sigma, wrong, sigma[:k]) for wrong in (sigma[:k][::-1], sigma[::-1][:k])
        ):
            yield ASCENDING
        if _fits(found.sigma, sigma[:k] ** 2 * t.unit, sigma[:k]):
            yield SQUARES
    if found.sigma is not None or found.components is not None:
        values = np.sqrt(abs(pipeline.energies(t))) if found.sigma is None else found.sigma
        if _lost_tie(t, values):
            yield LOST_TIE
    single = t.dtype == "float64" and _held_in_single(t, found)
    if single and worst_ratio(t, found, "strict", "float32") <= 1:
        yield SINGLE


def _in_method(t: Trial) -> Iterator[str]:
    if due := methods.due(t):
        method, judged = t.subject.method, np.isfinite(due.bound)
        actual, right = (method.summary(x) * judged for x in (methods.result(t, due), due.result))
        for name, wrong in method.mistakes(t):
            if _fits(actual, method.summary(wrong) * judged, right):
                yield name


def _search(t: Trial, law: str) -> Iterator[str]:
    if law.endswith((".sequence", ".form")):
        return
    if "method" in law:
        yield from _in_method(t)
    elif "operator" in law:
        yield from _in_operator(t)
    elif "hankelizer" in law:
        yield from _in_hankelizer(t)
    elif "svd" in law:
        yield from _in_answer(t, t.triples)
    elif "pipeline" in law:
        yield from _in_answer(t, t.answer)


def reproduced(t: Trial, law: str) -> list[str]:
    """The known mistakes that give the subject's output, on a case where it broke this law."""
    try:
        return list(dict.fromkeys(_search(t, law)))
    except (Fault, UnsupportedError):
        return []
