"""Recognise known mistakes, by making each one on purpose and comparing the output."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Answer, Case, pieces
from ssaref_conformance._judging.context import Context, Subject
from ssaref_conformance._judging.oracle import Oracle, UnknownTruth
from ssaref_conformance._judging.outputs import CONVENTION, PADDING, Fault
from ssaref_conformance._laws import hankelizer, methods, operator, pipeline, svd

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
STACKED = (
    f"{CONVENTION}the channels' matrices are stacked one above another, and not side by side. That "
    "is ssaref's result at the window N - L + 1"
)
NUMERICAL_RANK = f"{CONVENTION}it stops at the numerical rank, past which every component is zero"


def _fits(actual: Array, wrong: Array, right: Array) -> bool:
    """Whether the output is far nearer to the wrong result than that is to the right one.

    Two results that differ only by rounding can match the output by chance, so that is no fit.
    """
    rounding = np.finfo(float).eps * abs(right).max()
    return bool(abs(actual - wrong).max() + rounding < 1e-3 * abs(right - wrong).max())


def _wrong_averages(
    t: Context, average: Callable[..., Array], sigma: Array, U: Array, V: Array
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


def _in_hankelizer(t: Context) -> Iterator[str]:
    given = hankelizer.factors(t)
    sigma, U, V = (factor.astype(float) for factor in given)
    right, actual = hankelizer.expected_series(t, given), hankelizer.apply(t, given)
    for name, wrong in _wrong_averages(t, t.oracle.series, sigma / t.unit, U, V):
        if _fits(actual, wrong, right):
            yield name


def _in_operator(t: Context) -> Iterator[str]:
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
        data = t.x
        moved = np.concatenate([data[1 : t.K], data[t.K - 1 :]])
        wrong = Oracle(Case(moved, t.sides, 1))
        B = wrong.matrix()
        if _fits(actual, (B if product == "matvec" else B.T) @ v * wrong.unit, right):
            yield CIRCULANT


def _wrong_components(t: Context) -> Iterator[tuple[str, Array]]:
    (sigma, U, V), data, k = t.oracle.triples, t.x, t.rank
    yield from _wrong_averages(t, t.oracle.each, sigma[:k], U, V)
    yield ASCENDING, t.oracle.components[::-1]
    if t.case.embedding == "channels" and k <= min(len(data) - t.L + 1, t.L * data.shape[1]):
        yield STACKED, Oracle(Case(data, len(data) - t.L + 1, k)).components
    if not t.oracle.large:
        sigma, U, V = Oracle(Case(data, t.sides, len(sigma))).triples
        yield ASCENDING, t.oracle.each(t.sigma[::-1][:k], U[:, ::-1], V[:, ::-1])
    other = Oracle(Case(data - data.mean(axis=0), t.sides, k))
    centred = other.components * other.unit
    yield CENTRED, centred
    yield CENTRED, np.concatenate([centred[:1] + data.mean(axis=0), centred[1:]])
    for ddof in (0, 1):
        yield STANDARDISED, centred / (data.std(ddof=ddof) * t.unit)
    for L in (t.L - 1, t.L + 1):
        if data.ndim == 1 and max(k, 2) <= min(L, len(data) - L + 1):
            yield WINDOW_OFF, Oracle(Case(data, L, k)).components


def _lost_tie(t: Context, found: Array) -> bool:
    """Whether the values are the true ones in order, but for some copies of tied ones."""
    sigma = t.sigma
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


def worst_ratio(t: Context, found: Answer, level: str, dtype: str) -> float:
    """How an answer's values and series would fare at this level and precision."""
    other = Context(Subject(), t.case, level, replace(t.limits, dtype=dtype))
    other.oracle = t.oracle
    other.once("answer", lambda: found)
    laws = (pipeline.groups, pipeline.energy, pipeline.reconstruction)
    measures = [svd.values(other, found), *(law(other) for law in laws)]
    return max((measure.ratio for measure in measures if measure), default=0.0)


def _held_in_single(t: Context, found: Answer) -> bool:
    """Whether some piece has many numbers, and every one of them is a float32."""
    arrays = [x if name in ("U", "V") else x * t.unit for name, x in pieces(found).items()]
    return any(np.all(x.astype(np.float32) == x) and len(np.unique(x)) > 8 for x in arrays)


def _in_answer(t: Context, found: Answer) -> Iterator[str]:
    k, sigma = t.rank, t.sigma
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


def _in_method(t: Context) -> Iterator[str]:
    if expected := t.expectation:
        method, judged = t.method, np.isfinite(expected.bound)
        results = methods.result(t, expected), expected.result
        actual, right = (method.summary(result) * judged for result in results)
        for name, wrong in method.mistakes(t):
            if _fits(actual, method.summary(wrong) * judged, right):
                yield name


def _in_function(t: Context) -> Iterator[str]:
    found = t.answer
    if any(PADDING in complaint for complaint in t.complaints):
        # With zeros for what it left out, is the answer right?
        yield from [NUMERICAL_RANK] if worst_ratio(t, found, "standard", t.dtype) <= 1 else []
    yield from _in_answer(t, found)


_SEARCHES: dict[str, Callable[[Context], Iterator[str]]] = {
    "method": _in_method,
    "operator": _in_operator,
    "hankelizer": _in_hankelizer,
    "solver": lambda t: _in_answer(t, t.triples),
    "function": _in_function,
}


def reproduced(t: Context, part: str) -> list[str] | None:
    """The known mistakes that give a part's wrong output. None says that this case cannot tell."""
    names: list[str] = []
    try:
        names.extend(_SEARCHES[part](t) if part in _SEARCHES else ())
    except (UnsupportedError, UnknownTruth):
        return names or None
    except Fault:
        pass
    return names
