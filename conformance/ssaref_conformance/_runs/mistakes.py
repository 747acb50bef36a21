"""Recognise known mistakes, by making each one on purpose and comparing the output."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer, Case
from ssaref_conformance._laws import hankelizer, operator, pipeline, svd
from ssaref_conformance._trials.oracle import Oracle
from ssaref_conformance._trials.trial import Fault, Subject, Trial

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
SQUARED_CONDITION = "the error fits a squared condition number, as from forming XXᵀ"
SQUARED_RANGE = "squares of these data overflow or underflow, as in XXᵀ or a norm; scale them first"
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


def _wrong_averages(t: Trial, Y: Array) -> Iterator[tuple[str, Array]]:
    right, w = t.oracle.average(Y), t.oracle.weights
    yield DIAGONALS, t.oracle.average(Y[::-1])
    yield DIAGONALS, t.oracle.average(Y[:, ::-1])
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
    actual, Y = hankelizer.apply(t, given), hankelizer.product(t, given)
    right = t.oracle.average(Y)
    yield from (name for name, wrong in _wrong_averages(t, Y) if _fits(actual, wrong, right))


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
        B = wrong.matrix() * wrong.unit
        if _fits(actual, (B if product == "matvec" else B.T) @ v, right):
            yield CIRCULANT


def _wrong_components(t: Trial) -> Iterator[tuple[str, Array]]:
    (sigma, U, V), data, k = t.oracle.triples, t.oracle.data, t.case.rank
    rows = [list(_wrong_averages(t, np.outer(sigma[i] * U[:, i], V[:, i]))) for i in range(k)]
    for variant in zip(*rows, strict=True):
        yield variant[0][0], np.array([series for _, series in variant])
    yield ASCENDING, t.oracle.components[::-1]
    if U.shape[1] == len(sigma):
        yield ASCENDING, t.oracle.each(sigma[::-1][:k], U[:, ::-1], V[:, ::-1])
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


def _passes(t: Trial, found: Answer) -> bool:
    """Whether the values and components, where there are any, are right."""
    measures = [svd.values(t, found)]
    if found.components is not None:
        measures += [pipeline.groups(t), pipeline.energy(t)]
    return all(measure.ratio <= 1 for measure in measures if measure)


def _passes_as(t: Trial, found: Answer, level: str, dtype: str) -> bool:
    other = Trial(Subject(), t.case, level, replace(t.limits, dtype=dtype))
    components, sigma = (x if x is None else x * t.unit for x in (found.components, found.sigma))
    other.give(Answer(components, sigma))
    return _passes(other, found)


def _in_answer(t: Trial, found: Answer) -> Iterator[str]:
    k, sigma = t.case.rank, t.oracle.sigma
    if _passes(t, found):
        return
    if found.components is not None:
        for name, wrong in _wrong_components(t):
            if _fits(found.components, wrong, t.oracle.components):
                yield name
    if found.sigma is not None:
        if any(
            _fits(found.sigma, wrong, sigma[:k]) for wrong in (sigma[:k][::-1], sigma[::-1][:k])
        ):
            yield ASCENDING
        if _fits(found.sigma, sigma[:k] ** 2 * t.unit, sigma[:k]):
            yield SQUARES
    values = np.sqrt(abs(pipeline.energies(t))) if found.sigma is None else found.sigma
    if _lost_tie(t, values):
        yield LOST_TIE
    # Only a wide spectrum gives the square of its condition number room to show.
    wide = sigma[min(k, len(sigma) - 1)] < 1e-2 * sigma[0]
    if wide and _passes_as(t, found, "standard", t.dtype):
        yield SQUARED_CONDITION
    # Rounding moves even the best determined value, though by little.
    drift = abs(values[0] - sigma[0]) / (sigma[0] * np.finfo(np.float32).eps)
    if t.dtype == "float64" and 1e-3 < drift < 16 and _passes_as(t, found, "strict", "float32"):
        yield SINGLE


def _search(t: Trial, law: str) -> Iterator[str]:
    if "operator" in law:
        yield from _in_operator(t)
    elif "hankelizer" in law:
        yield from _in_hankelizer(t)
    elif "svd" in law:
        yield from _in_answer(t, t.triples)
    elif "pipeline" in law:
        yield from _in_answer(t, t.answer)


def mistakes(t: Trial, law: str) -> list[str]:
    """The known mistakes that fit the subject's output on a case where it broke this law."""
    try:
        found = list(dict.fromkeys(_search(t, law)))
    except (Fault, UnsupportedError):
        found = []
    limits, eta = np.finfo(t.dtype), _bounds.rounding(t.L, t.K, t.eps)
    safe = np.sqrt(float(limits.tiny) / eta), np.sqrt(float(limits.max) / (4 * t.L * t.K))
    return found if safe[0] < t.unit < safe[1] else [SQUARED_RANGE]
