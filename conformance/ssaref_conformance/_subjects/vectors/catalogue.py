"""Which cases become vectors, and what each is for."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ssaref_conformance._bounds import magnitudes
from ssaref_conformance._cases.case import Case, Limits, fit
from ssaref_conformance._cases.families import SHORT, make_case
from ssaref_conformance._runs.ladder import rung
from ssaref_conformance._runs.profiles import SWEPT, clip, plan
from ssaref_conformance._trials.oracle import Oracle, quick

# On longer series, more components would only make the file large.
_MOST_COMPONENTS, _MOST_NUMBERS = 12, 45_000

FAMILY_PURPOSES = {
    "integers": "Small integers, to be followed by hand",
    "noise": "Noise, whose full rank and crowded values slow an iteration",
    "exponential": "An exponential of rank 1, on which Lanczos breaks down at once",
    "polynomial": "A polynomial, whose few values fall steeply",
    "sinusoid": "A sinusoid, which must come back from two components",
    "finite rank": "A signal of finite rank, past which every component is zero",
    "signal and noise": "A signal that must be told from its noise",
    "ties": "Equal singular values, of which no copy may be lost",
    "tied pairs": "Many tied pairs, whose second copies a Krylov method can miss",
    "near ties": "Nearly equal singular values, whose sum is defined better than their parts",
    "graded": "Values over many orders of magnitude, which a squared condition number loses",
    "constant": "A constant, which centring would remove",
    "zero": "Zeros, where nothing may be divided by a norm",
    "impulse": "An impulse, whose values all tie and which shows a shift by one",
    "offset": "Detail beside a large offset, which cancellation loses",
    "tiny": "Tiny magnitudes, which meet absolute thresholds and underflow",
    "huge": "Huge magnitudes, which meet absolute thresholds and overflow",
}
SHAPE_PURPOSES = {
    "any": "an ordinary window",
    "L=2": "the shortest window",
    "L=N-1": "the longest window",
    "L=K": "a square matrix, which is symmetric",
    "L=N/2": "the usual window of N/2",
    "L>K": "L > K, where the weights stop at K",
    "prime N": "a prime length, which an FFT must pad",
    "power-of-two N": "a power-of-two length, where an FFT has no room to spare",
    "common period": "a period that divides L and K",
}


def _traps(level: str, dtype: str) -> Iterator[tuple[str, str, Case]]:
    """The smallest inputs for mistakes that published code has made."""
    purpose = "The components must sum to the data: diagonals averaged by mistake give 2, 2, 2."
    yield "anti-diagonals", purpose, Case([1, 2, 3], 2, 2)
    purpose = "With L > K the weights rise to K, and not to L."
    yield "long-window", purpose, Case([1, 2, 4, 8, 3], 4, 2)
    t, j = np.arange(239), np.arange(1, 60)[:, None]
    waves = (np.cos(2 * np.pi * (j * t % 120) / 120 + j) / j).sum(axis=0)
    purpose = "The values are 60 and 60. Lanczos from one start can return 60 and 30."
    yield "lost-tie", purpose, Case(waves, 120, 2)
    if level == "strict" and dtype == "float64":
        purpose = "The second value is 2, beside 4e8. An eigendecomposition of XXᵀ loses it."
        yield "squared-condition", purpose, Case(1e8 + np.array([0, 1, 0, -1, 0, 1, 0]), 3, 3)
    for name, exponent in zip(("smallest", "largest"), magnitudes(level, dtype), strict=True):
        purpose = f"The {name} magnitude of this level: results must scale with the data."
        yield f"{name}-scale", purpose, Case(np.array([0.5, 1, 0.25, -1, 0]) * 10.0**exponent, 2, 2)


def _sweep(level: str, limits: Limits, seed: int) -> Iterator[tuple[str, str, Case]]:
    pick = random.Random(f"vectors {seed}").randint
    for family, shape, lengths in plan("series", 0):
        lengths = clip(lengths, limits)
        case = make_case(pick, family, shape, lengths=lengths, level=level, dtype=limits.dtype)
        if case.data.size > SHORT[1]:
            case = Case(case.data, case.window, min(case.rank, _MOST_COMPONENTS))
        moved = fit(case, limits)
        # The shape is named only where the limits have left it as it was made.
        kept = moved is not None and moved.window == case.window and limits.max_length is None
        where = f"; with {SHAPE_PURPOSES[shape]}" if kept else ""
        yield family.replace(" ", "-"), f"{FAMILY_PURPOSES[family]}{where}.", case


def _long(level: str, limits: Limits, seed: int, reach: int) -> Iterator[tuple[str, str, Case]]:
    top = min(reach, limits.max_length or reach)
    for recipe in filter(None, rung("series", top, seed, level, limits) if top > SWEPT else ()):
        case = replace(recipe, rank=min(recipe.rank, max(2, _MOST_NUMBERS // top))).case()
        (L, K), name = case.matrix_shape, recipe.family
        purpose = f"A long series of the family {name!r}, whose {L} x {K} matrix takes a fast path."
        if quick(*Oracle(case).solved):
            yield f"long-{name.replace(' ', '-')}", purpose, case


def catalogue(level: str, limits: Limits, seed: int, reach: int) -> dict[Case, tuple[str, str]]:
    """The distinct cases inside the limits, shortest first, each with its name and purpose."""
    found: dict[Case, tuple[str, str]] = {}
    made = (
        _traps(level, limits.dtype),
        _sweep(level, limits, seed),
        _long(level, limits, seed, reach),
    )
    for name, purpose, case in chain(*made):
        if (moved := fit(case, limits)) is not None:
            found.setdefault(moved, (name, purpose))
    return dict(sorted(found.items(), key=lambda item: item[0].data.size))
