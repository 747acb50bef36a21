"""Recognise known mistakes, by making each one on purpose and comparing the output."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.composition import Domain
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import UNDECIDED, Inapplicable
from ssaref_conformance._judging.outputs import CONVENTION, PADDING, Fault, unit_of
from ssaref_conformance._laws import hankelizer, methods, operator, pipeline
from ssaref_conformance._laws.methods.method import Mistakes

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


# Each known mistake, and whether it gives the output.
Candidates: TypeAlias = Iterator[tuple[str, object]]


def _fits(actual: Array, wrong: Any, right: Any) -> bool:
    """Whether the output is far nearer to the wrong result than that is to the right one.

    Two results that differ only by rounding can match the output by chance, so that is no fit.
    """
    rounding = np.finfo(float).eps * abs(right).max()
    return bool(abs(actual - wrong).max() + rounding < 1e-3 * abs(right - wrong).max())


def _wrong_averages(
    t: Context, average: Callable[..., Array], sigma: Array, U: Array, V: Array
) -> Mistakes:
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


def _in_hankelizer(t: Context) -> Candidates:
    exact = hankelizer.exactly(t, given := hankelizer.factors(t))
    right, actual = t.oracle.series(*exact), hankelizer.apply(t, given)
    for name, wrong in _wrong_averages(t, t.oracle.series, *exact):
        yield name, _fits(actual, wrong, right)


def _in_operator(t: Context) -> Candidates:
    for product in operator.PRODUCTS if t.x.ndim == 1 else ():
        A, v = operator.matrix(t, product), operator.noise(t, product)
        actual, right = operator.apply(t, operator.build(t), product, v), A @ v
        yield TOEPLITZ, _fits(actual, A @ v[::-1], right) or _fits(actual, right[::-1], right)
        yield SHIFTED, _fits(actual[1:], right[:-1], right[1:])
        yield SHIFTED, _fits(actual[:-1], right[1:], right[:-1])
        # The misprint takes each of the first K - 1 points from its successor.
        wrong = t.varied(data=np.concatenate([t.x[1 : t.K], t.x[t.K - 1 :]]))
        yield CIRCULANT, _fits(actual, operator.matrix(wrong, product) @ v * wrong.unit, right)


def _wrong_components(t: Context) -> Mistakes:
    data, k, K = t.x, t.rank, len(t.x) - t.L + 1
    yield from _wrong_averages(t, t.oracle.each, *t.oracle.leading)
    yield ASCENDING, t.oracle.components[::-1]
    if not t.oracle.large:
        sigma, U, V = t.varied(rank=len(t.sigma)).oracle.triples
        yield ASCENDING, t.oracle.each(sigma[::-1][:k], U[:, ::-1], V[:, ::-1])
    other = t.varied(data=data - data.mean(axis=0))
    centred = other.oracle.components * other.unit
    yield CENTRED, centred
    yield CENTRED, np.concatenate([centred[:1] + data.mean(axis=0), centred[1:]])
    for ddof in (0, 1):
        yield STANDARDISED, centred / (data.std(ddof=ddof) * t.unit)
    windows = {"series": {t.L - 1: WINDOW_OFF, t.L + 1: WINDOW_OFF}, "channels": {K: STACKED}}
    for window, name in windows.get(t.case.embedding, {}).items():
        with suppress(InputError):
            yield name, t.varied(window=window).oracle.components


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


def worst_ratio(t: Context, level: str, **limits: Any) -> float:
    """How an answer would fare at this level, and under other limits."""
    other = t.holding(t.answer, domain=Domain(level, replace(t.limits, **limits)))
    return (pipeline.rightness(other) or UNDECIDED).ratio


def fits_single(t: Context) -> bool:
    """Whether an answer in float64 would be right in float32."""
    return t.dtype == "float64" and worst_ratio(t, "strict", dtype="float32") <= 1


def _in_answer(t: Context) -> Candidates:
    found, sigma = t.answer, t.sigma[: t.rank]
    # With zeros for what it left out, is the answer right?
    yield NUMERICAL_RANK, PADDING in found.complaint and worst_ratio(t, "standard") <= 1
    if worst_ratio(t, t.level) <= 1:
        return
    for piece, made in (("components", np.asarray), ("reconstruction", sum)):
        for name, wrong in _wrong_components(t) if piece in found else ():
            yield name, _fits(found[piece], made(wrong), made(t.oracle.components))
    if "sigma" in found:
        for wrong in (sigma[::-1], t.sigma[::-1][: t.rank]):
            yield ASCENDING, _fits(found["sigma"], wrong, sigma)
        yield SQUARES, _fits(found["sigma"], sigma**2 * t.unit, sigma)
        yield LOST_TIE, _lost_tie(t, found["sigma"])
    elif "components" in found:
        yield LOST_TIE, _lost_tie(t, np.sqrt(abs(pipeline.energies(t, found["components"]))))
    for name, values in found.items():
        # Some piece has many numbers, and every one of them is a float32.
        x = values * unit_of(name, t.unit)
        yield SINGLE, np.all(x.astype(np.float32) == x) and len(np.unique(x)) > 8 and fits_single(t)


def _in_method(t: Context) -> Candidates:
    def judged(result: Array) -> Any:
        return t.method.summary(result) * np.isfinite(t.expectation.bound)

    actual = judged(methods.result(t))
    for name, wrong in t.method.mistakes(t):
        yield name, _fits(actual, judged(wrong), judged(t.expectation.result))


_SEARCHES: Fields = {
    "method": _in_method,
    "operator": _in_operator,
    "hankelizer": _in_hankelizer,
    "solver": _in_answer,
    "function": _in_answer,
    "analysis": lambda t: (),
}


def reproduced(t: Context, part: str) -> list[str] | None:
    """The known mistakes that give a part's wrong output. None says that this case cannot tell."""
    names: list[str] = []
    try:
        names.extend(name for name, fits in _SEARCHES[part](t) if fits)
    except (UnsupportedError, Inapplicable):
        return names or None
    except Fault:
        pass
    return names
