"""Recognise the mistakes whose output is rounding error, which cannot be reproduced.

Each leaves a pattern instead: the error answers in its own way to a change of the data. So the
subject is asked again on such changes, and the mistake is named only if the whole pattern is there.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Answer, Case, in_precision, pieces
from ssaref_conformance._laws.law import Law
from ssaref_conformance._runs.mistakes import SINGLE, worst_ratio
from ssaref_conformance._runs.runner import measure
from ssaref_conformance._trials.oracle import quick
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import Trial

SQUARED_CONDITION = "the error fits a squared condition number, as from forming XXᵀ"
SQUARED_RANGE = "squares of these data overflow or underflow, as in XXᵀ or a norm; scale them first"

Found = Callable[[Trial], Answer]


def noise_like(case: Case, dtype: str, seed: int = 0, offset: float = 2.0, rank: int = 1) -> Case:
    """Noise of the same sizes, so that it takes the same path through the subject."""
    shape = case.data.shape
    period = shape if quick(*case.matrix_shape) else ((199,), (19, 17))[len(shape) - 1]
    block = np.random.default_rng(seed).uniform(offset - 1, offset + 1, period)
    data = block[np.ix_(*(np.arange(N) % P for N, P in zip(shape, period, strict=True)))]
    return in_precision(Case(data, case.sides, max(case.rank, rank), **case.options), dtype)


def _scaled(t: Trial, factor: float) -> Trial:
    case = Case(t.case.data * factor, t.case.sides, t.case.rank, **t.options)
    return t.related(in_precision(case, t.dtype))


def _squares_leave_the_range(t: Trial, law: Law) -> bool:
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


def _numbers(t: Trial, found: Found, factor: float = 1.0) -> Array:
    """The first piece of the answer to the data times a factor, scaled back."""
    own = t if factor == 1 else _scaled(t, factor)
    first: Array = next(iter(pieces(found(own)).values()))
    return first * (own.unit / t.unit / factor)


def _rounds_to_single(t: Trial, found: Found) -> bool:
    """On noise, the error is of the size of single precision, and it is one of rounding.

    Rounding is the same for data that are doubled, and new under any other factor. An error of
    method is the same under both, and one from a random start or an absolute threshold is not.
    """
    if t.dtype != "float64" or worst_ratio(t, found(t), "strict", "float32") > 1:
        return False
    for seed in (1, 2):
        own = t.related(noise_like(t.case, t.dtype, seed))
        base = _numbers(own, found)
        doubled, other = (abs(_numbers(own, found, c) - base).max() for c in (2.0, 1.37))
        if not 1e3 * doubled < other or other < 1e-10 * abs(base).max():
            return False
        if worst_ratio(own, found(own), "strict", "float32") > 1:
            return False
    return True


def _squares_the_condition(t: Trial, found: Found) -> bool:
    """Beside an offset c the error grows as c², while the strict bound grows as c."""
    if worst_ratio(t, found(t), "standard", t.dtype) > 1:
        return False
    factor, ratios = t.eps ** (-1 / 8), []
    for power in (1, 2, 3):
        cases = (noise_like(t.case, t.dtype, seed, factor**power, rank=2) for seed in (1, 2, 3))
        trials = [t.related(case) for case in cases if t.admits(case)]
        ratios.append(sum(worst_ratio(own, found(own), "strict", t.dtype) for own in trials))
    return all(a * factor**0.35 < b < a * factor**1.7 for a, b in pairwise(ratios))


def pattern(t: Trial, law: Law, *, alone: bool) -> str | None:
    """The mistake whose pattern the subject shows. `alone` says that no other mistake fits."""
    area = next((area for area in ("svd", "pipeline") if area in law.name), None)
    try:
        if _squares_leave_the_range(t, law):
            return SQUARED_RANGE
        if area and alone:
            found: Found = (lambda t: t.triples) if area == "svd" else (lambda t: t.answer)
            if worst_ratio(t, found(t), t.level, t.dtype) <= 1:
                return None
            if _rounds_to_single(t, found):
                return SINGLE
            if _squares_the_condition(t, found):
                return SQUARED_CONDITION
    except (Fault, UnsupportedError):
        pass
    return None
