"""Recognise the mistakes whose output is rounding error, which cannot be reproduced.

Each leaves a pattern instead: the error answers in its own way to a change of the data. So the
subject is asked again on such changes, and the mistake is named only if the whole pattern is there.
"""

import math
from itertools import pairwise

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Case, varied
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Inapplicable
from ssaref_conformance._judging.outputs import Fault
from ssaref_conformance._laws.law import LONG, Law
from ssaref_conformance._search.mistakes import SINGLE, fits_single, worst_ratio
from ssaref_conformance._search.runner import measure

SQUARED_CONDITION = "the error fits a squared condition number, as from forming XXᵀ"
SQUARED_RANGE = "squares of these data overflow or underflow, as in XXᵀ or a norm; scale them first"


def noise_like(case: Case, seed: int = 0, offset: float = 2.0, rank: int = 1) -> Case:
    """Noise of the same sizes, so that it takes the same path through the subject."""
    period = None if case.data.size <= LONG else (199, (19, 17))[case.data.ndim - 1]
    noise = Recipe("noise", case.data.shape, case.sides, 1, 2 * seed, period).case()
    return varied(case, data=noise.data / 2 + offset, rank=max(case.rank, rank))


def _squares_leave_the_range(t: Context, law: Law) -> bool:
    """The fault is there just past where the squares of the data are floats, and gone inside."""
    floats = np.finfo(t.dtype)
    low, high = math.sqrt(floats.tiny), math.sqrt(floats.max)
    if t.unit < 1:
        inside, outside = 4 * low / t.eps, low * t.eps
    else:
        inside, outside = high / math.sqrt(t.L * t.K) / 32, high * 4
    if abs(math.log(t.unit)) <= abs(math.log(inside)):
        return False
    gone, there = (
        measure(law, t.varied(data=t.x * 2.0 ** round(math.log2(scale))))
        for scale in (inside, outside)
    )
    return bool(gone and there and gone.decided and gone.ratio <= 1 < there.ratio)


def _numbers(t: Context, factor: float) -> Array:
    """The first piece of the answer to the data times a factor, scaled back."""
    own = t.varied(data=t.case.data * factor)
    return next(iter(own.answer.values())) * (own.unit / t.unit / factor)


def _rounds_to_single(t: Context) -> bool:
    """On noise, the error is of the size of single precision, and it is one of rounding.

    Rounding is the same for data that are doubled, and new under any other factor. An error of
    method is the same under both, and one from a random start or an absolute threshold is not.
    """
    if not fits_single(t):
        return False
    for seed in (1, 2):
        own = t.related(noise_like(t.case, seed))
        base, *scaled = (_numbers(own, factor) for factor in (1, 2, 1.37))
        doubled, other = (abs(numbers - base).max() for numbers in scaled)
        if not 1e3 * doubled < other or other < 1e-10 * abs(base).max():
            return False
        if not fits_single(own):
            return False
    return True


def _squares_the_condition(t: Context) -> bool:
    """Beside an offset c the error grows as c², while the strict bound grows as c."""
    if worst_ratio(t, "standard") > 1:
        return False
    factor, ratios = t.eps ** (-1 / 8), []
    for power in (1, 2, 3):
        trials = (t.related(noise_like(t.case, seed, factor**power, rank=2)) for seed in (1, 2, 3))
        ratios.append(sum(worst_ratio(own, "strict") for own in trials if own.admitted))
    return all(a * factor**0.35 < b < a * factor**1.7 for a, b in pairwise(ratios))


def pattern(t: Context, law: Law, *, alone: bool) -> str | None:
    """The mistake whose pattern the subject shows. `alone` says that no other mistake fits."""
    try:
        if _squares_leave_the_range(t, law):
            return SQUARED_RANGE
        if alone and law.part in ("solver", "function"):
            if worst_ratio(t, t.level) <= 1:
                return None
            if _rounds_to_single(t):
                return SINGLE
            if _squares_the_condition(t):
                return SQUARED_CONDITION
    except (Fault, UnsupportedError, Inapplicable):
        pass
    return None
