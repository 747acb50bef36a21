"""The search from start to end.

Its floor is fixed by count, and is the same on any machine: the sweep, Hypothesis's own choice,
long cases up to 1,100 points, and variations of those that stand out. Only the scaling run beyond
that adapts, by CPU time.
"""

import sys
from collections.abc import Iterable
from contextlib import ExitStack

import ssaref
from ssaref.toolkit import progress
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._search.drawing import DRAWN, drawn
from ssaref_conformance._search.scaling import Scaling
from ssaref_conformance._search.schedule import FLOOR, sweep
from ssaref_conformance._search.steering import VARIATIONS, Corpus


def search(corpus: Corpus, scaling: Scaling, rounds: int, seed: int) -> None:
    """Go on until a law fails, or the cases run out. A round of the sweep is always ended."""
    run, longest = corpus.run, min(scaling.floor, FLOOR)
    swept = [
        [recipe for kind in run.embeddings for recipe in sweep(kind, run.domain, seed, turn)]
        for turn in range(rounds)
    ]

    def attempt(recipes: Iterable[Recipe]) -> None:
        for recipe in () if run.over else recipes:
            if not run.spent:
                corpus.keep(run.attempt(run.made(recipe)))

    total = sum(map(len, swept)) + rounds * (DRAWN + VARIATIONS) + scaling.planned
    with ExitStack() as stack:
        # The setting is for this bar alone, and not for a subject that calls ssaref.
        with ssaref.configure(progress=bool(sys.stderr and sys.stderr.isatty())):
            run.advance = stack.enter_context(progress("Checking", "cases", total))
        for recipes in swept:
            attempt(recipes)
        if not run.over:
            attempt(drawn(run.domain, seed, rounds))
        scaling.run_floor()
        for _ in swept:
            corpus.steer(longest)
        scaling.run_beyond()
        run.branches.stop()
        attempt(corpus.firsts(longest))  # A cache may have spoilt them since.
