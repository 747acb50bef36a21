"""Recognise the mistakes whose output is rounding error, which cannot be reproduced.

Each leaves a pattern instead: the error answers in its own way to a change of the data. So the
subject is asked again on such changes, and the mistake is named only if the whole pattern is there.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from operator import attrgetter

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Answer, Case, pieces
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.oracle import UnknownTruth
from ssaref_conformance._judging.outputs import Fault
from ssaref_conformance._laws.law import LONG, Law
from ssaref_conformance._search.mistakes import SINGLE, worst_ratio
from ssaref_conformance._search.runner import measure

SQUARED_CONDITION = "the error fits a squared condition number, as from forming XXᵀ"
SQUARED_RANGE = "squares of these data overflow or underflow, as in XXᵀ or a norm; scale them first"

Found = Callable[[Context], Answer]


def noise_like(case: Case, seed: int = 0, offset: float = 2.0, rank: int = 1) -> Case:
    """Noise of the same sizes, so that it takes the same path through the subject."""
    period = None if case.data.size <= LONG else (199, (19, 17))[case.data.ndim - 1]
    sizes = case.data.shape, case.sides, max(case.rank, rank)
    data = Recipe("noise", *sizes, 2 * seed, period).case().data / 2 + offset
    return Case(data, *sizes[1:], **case.options)


def _scaled(t: Context, factor: float) -> Context:
    return t.related(Case(t.case.data * factor, t.sides, t.rank, **t.options))


def _squares_leave_the_range(t: Context, law: Law) -> bool:
    """The fault is there just past where the squares of the data are floats, and gone inside."""
    floats = np.finfo(t.dtype)
    low, high = math.sqrt(float(floats.tiny)), math.sqrt(float(floats.max))
    if t.unit < 1:
        inside, outside = 4 * low / t.eps, low * t.eps
    else:
        inside, outside = high / math.sqrt(t.L * t.K) / 32, high * 4
    if abs(math.log(t.unit)) <= abs(math.log(inside)):
        return False
    gone, there = (
        measure(law, _scaled(t, 2.0 ** round(math.log2(scale / t.unit))))
        for scale in (inside, outside)
    )
    return bool(gone and there and gone.decided and gone.ratio <= 1 < there.ratio)


def _numbers(t: Context, found: Found, factor: float = 1.0) -> Array:
    """The first piece of the answer to the data times a factor, scaled back."""
    own = t if factor == 1 else _scaled(t, factor)
    first: Array = next(iter(pieces(found(own)).values()))
    return first * (own.unit / t.unit / factor)


def _rounds_to_single(t: Context, found: Found) -> bool:
    """On noise, the error is of the size of single precision, and it is one of rounding.

    Rounding is the same for data that are doubled, and new under any other factor. An error of
    method is the same under both, and one from a random start or an absolute threshold is not.
    """
    if t.dtype != "float64" or worst_ratio(t, found(t), "strict", "float32") > 1:
        return False
    for seed in (1, 2):
        own = t.related(noise_like(t.case, seed))
        base = _numbers(own, found)
        doubled, other = (abs(_numbers(own, found, c) - base).max() for c in (2.0, 1.37))
        if not 1e3 * doubled < other or other < 1e-10 * abs(base).max():
            return False
        if worst_ratio(own, found(own), "strict", "float32") > 1:
            return False
    return True


def _squares_the_condition(t: Context, found: Found) -> bool:
    """Beside an offset c the error grows as c², while the strict bound grows as c."""
    if worst_ratio(t, found(t), "standard", t.dtype) > 1:
        return False
    factor, ratios = t.eps ** (-1 / 8), []
    for power in (1, 2, 3):
        cases = (noise_like(t.case, seed, factor**power, rank=2) for seed in (1, 2, 3))
        trials = [t.related(case) for case in cases if t.admits(case)]
        ratios.append(sum(worst_ratio(own, found(own), "strict", t.dtype) for own in trials))
    return all(a * factor**0.35 < b < a * factor**1.7 for a, b in pairwise(ratios))


def pattern(t: Context, law: Law, *, alone: bool) -> str | None:
    """The mistake whose pattern the subject shows. `alone` says that no other mistake fits."""
    try:
        if _squares_leave_the_range(t, law):
            return SQUARED_RANGE
        if alone and law.part in ("solver", "function"):
            found: Found = attrgetter("triples" if law.part == "solver" else "answer")
            if worst_ratio(t, found(t), t.level, t.dtype) <= 1:
                return None
            if _rounds_to_single(t, found):
                return SINGLE
            if _squares_the_condition(t, found):
                return SQUARED_CONDITION
    except (Fault, UnsupportedError, UnknownTruth):
        pass
    return None
