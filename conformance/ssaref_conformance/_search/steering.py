"""Steer the search, as a coverage-guided fuzzer does: keep the cases that stand out, and vary them.

A case stands out if it takes a branch of the subject's code that few others took, or if its error
is among the largest. A variation changes a few ingredients of its recipe, at random or to one
of the numbers in that code.
"""

import heapq
import math
import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from operator import itemgetter

from ssaref.errors import InputError
from ssaref_conformance._cases.composition import compose, draw_edit
from ssaref_conformance._cases.edits import EDITS
from ssaref_conformance._cases.options import CHOICES, Fields
from ssaref_conformance._cases.picks import count
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._cases.shrink import work
from ssaref_conformance._search.branches import Branch
from ssaref_conformance._search.runner import Outcome, Run

# The variations of one round, and their work in all. One of 1,000 x 100 entries counts as about 8.
VARIATIONS, _WORK = 500, 1200.0
# No variation takes more than one part in so many of the work that is left.
_DEAREST = 20
# A branch with fewer hits than this is rare, and so many of the largest errors stand out.
_RARE, _LARGEST = 40, 8


class Corpus:
    """The recipes that are worth varying."""

    def __init__(self, run: Run, seed: int) -> None:
        self.run, self._rng = run, random.Random(seed)
        self._takers, self._errors = dict[Branch, list[Recipe]](), list[tuple[float, Recipe]]()

    def keep(self, outcome: Outcome) -> bool:
        """Note a case, and say whether it took a branch that no telling case had."""
        hits, recipe = self.run.branches.hits, outcome.case.recipe
        if not recipe or outcome.refused or outcome.case.embedding != "series":
            return False
        for branch in outcome.branches:
            if hits[branch] < _RARE:
                self._takers.setdefault(branch, []).append(recipe)
        if outcome.telling:
            self._errors.append((outcome.error, recipe))
        return outcome.telling and any(hits[branch] == 1 for branch in outcome.branches)

    def firsts(self, longest: int) -> list[Recipe]:
        """The first case of each branch, and some others from all along, up to a length."""
        firsts = [recipes[0] for _, recipes in sorted(self._takers.items())]
        return [
            r
            for r in dict.fromkeys(firsts + [recipe for _, recipe in self._errors[::60]])
            if r.size <= longest
        ]

    def other_data(self, recipe: Recipe) -> list[Recipe]:
        """The same sizes, with everything else drawn afresh."""
        sizes = (recipe.size,), (recipe.window,)
        fresh = compose(self._rng.randint, *sizes, self.run.domain, rank=recipe.rank)
        return [fresh] if fresh else []

    def _parent(self) -> Recipe:
        hits, rng = self.run.branches.hits, self._rng
        if (rare := sorted(b for b in self._takers if hits[b] < _RARE)) and rng.random() < 0.5:
            (branch,) = rng.choices(rare, [1 / (1 + hits[branch]) for branch in rare])
            return rng.choice(self._takers[branch])
        if rng.random() < 0.4:
            return rng.choice(heapq.nlargest(_LARGEST, self._errors, itemgetter(0)))[1]
        return rng.choice(self._errors)[1]

    def _at_random(self, recipe: Recipe) -> Iterator[Fields]:
        pick = self._rng.randint
        for fresh in self.other_data(recipe):
            for name in ("family", "seed", "exponent", "options"):
                yield {name: getattr(fresh, name)}
        yield {"edits": recipe.edits | draw_edit(pick)}
        yield {
            "edits": {name: a * 2.0 ** pick(-2, 3) for name, a in recipe.edits.items()}
            or draw_edit(pick)
        }
        yield _resized(recipe, count(pick, recipe.size // 2, 4 * recipe.size))
        yield {"window": count(pick, 2, recipe.size - 1)}
        yield {"rank": count(pick, 1, 2 * recipe.rank + 4)}

    def _by_number(self, recipe: Recipe, number: float) -> Iterator[Fields]:
        """Put a size, a unit, an edit or an option on or beside a number from the source."""
        rng = self._rng
        yield {"exponent": (round(math.log10(number)) + rng.randint(-2, 1)) // rng.randint(1, 2)}
        yield {"edits": recipe.edits | {"range": number}, "exponent": None}
        # It may be a ratio either way round, or the length of a run.
        for amount in (
            number,
            number * rng.choice([0.5, 1.1, 3]),
            2 / number,
            1.1 * number / recipe.size,
        ):
            if names := [name for name, e in EDITS.items() if e.low / 10 <= amount <= e.high]:
                yield {"edits": recipe.edits | {rng.choice(names): amount}}
        if number == int(number) <= 5000:
            for n in int(number), int(number) + 1:
                wide = _resized(recipe, max(recipe.size, 2 * n + rng.randint(5, 30)))
                yield _resized(recipe, n)
                yield wide | {"window": n}
                yield wide | {"rank": n, "window": n + 3}
                for name in sorted(recipe.options.keys() - CHOICES):
                    start = rng.randrange(recipe.size)
                    gaps = rng.choice([range(start, start + n), range(start % n, recipe.size, n)])
                    yield {"options": recipe.options | {name: [*gaps] if name == "gaps" else n}}

    def _variations(self) -> Iterator[Fields]:
        """Each use of each number from the source, by turns with a few changes at random."""
        rng, numbers = self._rng, self.run.branches.numbers()
        uses = (
            vars(parent) | change
            for number in rng.sample(numbers, len(numbers))
            for parent in [self._parent()]
            for change in self._by_number(parent, number)
        )
        for _ in range(2 * VARIATIONS):
            yield from islice(uses, 1)
            with suppress(InputError):
                child = self._parent()
                for _ in range(rng.choice([1, 1, 2, 3])):
                    changes = self._at_random(child)
                    if numbers and rng.random() < 0.5:
                        changes = self._by_number(child, rng.choice(numbers))
                    child = replace(child, **rng.choice([*changes]))
                yield vars(child)

    def steer(self, longest: int) -> None:
        """Try one round of variations. Their number and their work are fixed, not their time."""
        run, left, tried = self.run, _WORK, 0
        for fields in self._variations() if self._errors else ():
            if run.over or tried == VARIATIONS:
                return
            with suppress(InputError):
                child = Recipe(**fields)
                cost = work(child.window, child.size - child.window + 1, child.rank, child.options)
                is_cheap = child.size <= longest and cost <= left / _DEAREST
                if is_cheap and (t := run.made(child)).admitted:
                    left, tried = left - cost, tried + 1
                    self.keep(run.attempt(t, stride=1))


def _resized(recipe: Recipe, size: int) -> Fields:
    return {"size": size, "window": max(2, recipe.window * size // recipe.size), "period": None}
