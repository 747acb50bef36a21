"""The cases that are planned: a sweep of short ones, and a size schedule of long ones.

The schedule has progressions, which keep one shape while N doubles. A kind of case fixes only what
sets its cost. Its data are composed afresh at every size.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import cycle, product
from typing import Any, NamedTuple

from ssaref.toolkit import matrix_shape
from ssaref_conformance._cases.composition import MIXED, SWEPT, Domain, compose
from ssaref_conformance._cases.families import FAMILIES
from ssaref_conformance._cases.picks import count
from ssaref_conformance._cases.recipes import Recipe, points
from ssaref_conformance._cases.shapes import SHAPES, sizes_near, tying_period
from ssaref_conformance._judging.context import Context
from ssaref_conformance._search.runner import Run

# A profile is a number of rounds of the sweep. The first round of "deep" is "quick".
PROFILES = {"quick": 1, "deep": 8}
# Every check goes this far, whatever it costs.
FLOOR = 1100
# The length at the top. Both lie a little past a power of two, and have L·K past 2³².
TOPS = {"quick": 135_000, "deep": 1_080_000}
FURTHEST = 4_400_000
# Past this length cases are costly, so there are fewer.
_SPARSE = 4 * FLOOR
# A high rank is lowered until the components hold so many numbers, but not under 20.
_NUMBERS = 2_400_000

_TINY, _SHORT, _MEDIUM = (3, 8), (3, 40), (41, SWEPT)
_PLAIN, _EDITED = (0,), (1, 1, 2, 2, 3)
_TIED = ("tied pairs", "ties", "flat", "impulse")
# Each row of the sweep takes every family once: at these lengths, and with so many edits.
_ROWS = [(_SHORT, _PLAIN), (_SHORT, _EDITED), (_MEDIUM, _EDITED)] * 3 + [(_MEDIUM, _PLAIN)]


@lru_cache(maxsize=16)
def sweep(embedding: str, domain: Domain, seed: int, turn: int) -> list[Recipe]:
    """One round, with the short cases first, so that a first failure is already small."""
    shapes, pick = SHAPES[embedding], random.Random(f"{embedding} {seed} {turn}").randint
    # A slip at an edge shows best on noise, and ties are exact only at some shapes.
    cells: list[Any] = [*product(["noise"], shapes, (_TINY, _SHORT, _MEDIUM), [_PLAIN])]
    rows = _ROWS[:2]
    if embedding == "series":
        cells += product(_TIED[:2] * 3, ("L=K", "common period"), (_SHORT, _MEDIUM), [_PLAIN])
        rows, shapes = _ROWS, (*shapes, *["any"] * 5, "L=N/2", "short window")
    for row, (lengths, edits) in enumerate(rows):
        for i, family in enumerate(FAMILIES if edits is _PLAIN else MIXED):
            cells.append((family, shapes[(i + 5 * row + turn) % len(shapes)], lengths, edits))
    recipes = (
        compose(
            pick, *sizes_near(pick, embedding, shape, domain.clip(lengths)), domain, [family], edits
        )
        for family, shape, lengths, edits in cells
    )
    return sorted(filter(None, recipes), key=points)


class CaseKind(NamedTuple):
    """One way to grow.

    Attributes
    ----------
    progressions, extra : int
        How many it has, which share out the windows of its shape; and how many more, while cheap.
    families : list of str, optional
        The default is all of them, with edits.
    ranks : (int, int), optional
    thorough : bool
        The laws that make several calls run on it too.
    """

    shape: str
    progressions: int
    extra: int = 0
    families: Sequence[str] = ()
    ranks: tuple[int, int] | None = None
    thorough: bool = False


_IN_2D = CaseKind("any", 1, 1), CaseKind("any", 1, thorough=True)
KINDS = {
    "series": (
        CaseKind("L=K", 2),
        CaseKind("L=N/2", 2, 2),
        CaseKind("any", 3, 7),
        CaseKind("L>K", 1, 1),
        CaseKind("short window", 5, 12),
        CaseKind("few columns", 2),
        CaseKind("prime N", 1),
        CaseKind("power-of-two N", 3),
        CaseKind("past a power of two", 1),
        CaseKind("power-of-two sides", 3),
        CaseKind("whole chunks", 10),
        # Spectra on which an iteration stalls, loses the weak values, breaks down, or loses a copy.
        CaseKind("L=K", 1, 0, ("noise",), (5, 12)),
        CaseKind("L=N/2", 1, 0, ("noise",), (50, 100)),
        CaseKind("any", 1, 0, ("graded",), (5, 8)),
        CaseKind("any", 1, 0, ("offset",), (3, 6)),
        CaseKind("any", 2, 0, ("low rank", "exponential", "constant"), (3, 8)),
        CaseKind("short window", 2, 0, ("ties", "impulse"), (2, 4)),
        CaseKind("common period", 3, 0, _TIED, (2, 4)),
        CaseKind("common period", 1, 0, ("flat",), (2, 4)),
        CaseKind("any", 2, 2, ("signal and noise", "noise"), (60, 400)),
        CaseKind("L=N/2", 1, 0, ("signal and noise",), (2, 2), thorough=True),
        CaseKind("L=2", 1, 0, ("seasons",), (2, 2), thorough=True),
    ),
    "channels": _IN_2D,
    "image": _IN_2D,
}


def progressions(
    embedding: str, domain: Domain, seed: int, top: int
) -> Iterator[tuple[CaseKind, int, list[Recipe]]]:
    """Each kind, with the place of a progression among its own, and that progression's recipes."""
    # The sizes of the floor are the same whatever the top is.
    doubling = [FLOOR // 2 * 2**i for i in range(20)]
    sizes = [n for n in sorted({*doubling, top}) if SWEPT < n <= top]
    # At each size the families are dealt from a shuffled pack, so that few are left out.
    packs = {n: cycle(random.Random(f"{seed} {n}").sample(MIXED, len(MIXED))) for n in sizes}
    for kind in KINDS[embedding]:
        for j in range(kind.progressions + kind.extra):
            rng, recipes, extra = random.Random(f"{seed} {kind} {j}"), [], j >= kind.progressions
            share = rng.random() if extra else (j + rng.random()) / kind.progressions

            def place(low: int, high: int, share: float = share) -> int:
                """It picks alike from any range, so the shape is the same at every size."""
                return low + int(share * (high - low + 1))

            for i, n in enumerate(sizes):
                if n > _SPARSE and (extra or (j and (len(sizes) - i) % 2 == 0)):
                    continue
                # Between the floor and the top, lengths are spread out so as not to be bunched.
                length = n if n in (FLOOR, top) and not extra else round(n / 2 ** rng.random())
                shape, window = sizes_near(place, embedding, kind.shape, (3, length), length)
                if n > FLOOR >= math.prod(shape):
                    continue
                # At the full rank nothing is left out, which would hide a fault in the choice.
                most = min(
                    max(20, _NUMBERS // n), math.ceil(0.75 * min(matrix_shape(shape, window)))
                )
                rank = kind.ranks and min(count(rng.randint, *kind.ranks), most)
                family = (
                    kind.families[(i + j) % len(kind.families)] if kind.families else next(packs[n])
                )
                edits = _PLAIN if kind.families else _PLAIN + _EDITED
                recipes.append(compose(rng.randint, shape, window, domain, [family], edits, rank))
            yield kind, j, list(filter(None, recipes))


def judgeable(run: Run, recipe: Recipe) -> Context | None:
    """The case as it is, or made to repeat where its truth cannot be had otherwise.

    The certificate needs a gap in the spectrum. Periodic data are reduced exactly, so they can have
    ties, a flat spectrum and a high rank at any length.
    """
    periods: list[Any] = [None, (20, 11)]
    if isinstance(recipe.size, int):
        tying = recipe.family in _TIED and tying_period(
            recipe.window, recipe.size - recipe.window + 1
        )
        periods = [tying or None, max(300, 3 * recipe.rank) - recipe.seed % 50]
    contexts = (run.made(replace(recipe, period=period)) for period in periods)
    # An operator or a hankelizer is judged with no SVD.
    needless = {stats.law.part for stats in run.statistics} in ({"operator"}, {"hankelizer"})
    return next((t for t in contexts if needless or t.oracle.known), None)
