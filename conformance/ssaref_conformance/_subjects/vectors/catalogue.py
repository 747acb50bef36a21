"""Which cases become vectors, and what each is for: those of a check's floor, and a few traps."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ssaref_conformance._cases.case import Case
from ssaref_conformance._cases.families import FAMILIES
from ssaref_conformance._cases.limits import fit_sizes
from ssaref_conformance._judging.context import Context
from ssaref_conformance._search.drawing import drawn
from ssaref_conformance._search.runner import Run
from ssaref_conformance._search.schedule import judgeable, progressions, sweep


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


def catalogue(run: Run, seed: int, reach: int) -> Iterator[tuple[Context, str, str]]:
    """The cases inside the limits, each with its name and purpose."""
    domain, limits = run.domain, run.domain.limits
    for name, purpose, case in _traps(domain.level, limits.dtype):
        if sizes := fit_sizes(case.data.shape, case.sides, case.rank, limits):
            yield run.context(Case(case.data, *sizes)), name, purpose
    schedule = progressions("series", domain, seed, min(reach, limits.max_length or reach))
    long = (judgeable(run, recipe) for *_, recipes in schedule for recipe in recipes)
    short = map(run.made, [*sweep("series", domain, seed, 0), *drawn(domain, seed, 1)])
    for t in chain(short, filter(None, long)):
        recipe = t.case.recipe
        assert recipe is not None
        edits = f"; with {', '.join(recipe.edits)}" if recipe.edits else ""
        purpose = f"{FAMILIES[recipe.family].__doc__}{edits}; in a {t.L} x {t.K} matrix."
        yield t, recipe.family.replace(" ", "-"), purpose
