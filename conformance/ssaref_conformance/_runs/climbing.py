"""Take a subject up the ladder for as long as it has shown that it can afford the next rung."""

import math
import time
from dataclasses import dataclass, field

from ssaref_conformance._cases.case import Case, fit, in_precision
from ssaref_conformance._cases.families import SHORT
from ssaref_conformance._cases.recipes import Recipe, axes
from ssaref_conformance._runs import costs
from ssaref_conformance._runs.costs import Cost
from ssaref_conformance._runs.drawing import search
from ssaref_conformance._runs.ladder import TOPS, TRACKS, Track, rung, rungs
from ssaref_conformance._runs.profiles import SWEPT, strategy
from ssaref_conformance._runs.runner import Run
from ssaref_conformance._trials.oracle import Oracle, quick

# The seconds from the start of a quick check by which the climb ends, and those by which shrinking
# does. Code that answers for a matrix of `_UNFORMED` entries gets the second pair.
_DENSE, _FAST, _UNFORMED = (13.0, 17.0), (31.0, 40.0), 10**8
_DEEPER = {"quick": 1, "deep": 15}
# The bytes that a climb may add, and the seconds that one case of a pinned ladder may take.
_MEMORY, _LONGEST = {"quick": 1.4e9, "deep": 4e9}, 60.0
# The leading track goes first, for up to this share of the time.
_LEAD = 0.3
# The examples, and the longest series, of the deep profile's steered search.
_STEERED_SHORT, _STEERED_LONG, _STEERED_LENGTH = 600, 150, 2000


@dataclass(eq=False)
class _Climber:
    track: Track
    recipes: list[Recipe]
    leads: bool
    past: list[Cost] = field(default_factory=list)
    spent: float = 0.0

    @property
    def next(self) -> Cost:
        return costs.predict(self.past, math.prod(axes("size", self.recipes[0].size)))


class Climb:
    """One subject's way up. With a `reach`, it gets every case, whatever the machine.

    Attributes
    ----------
    skipped : list of Recipe
        The cases that were too costly to try.
    top, answered : int
        The length of the highest rung, and that of the highest on which a case was answered.
    refused : bool
        The subject declined a case, which ends that track.
    """

    def __init__(self, run: Run, profile: str, seed: int, reach: int | None) -> None:
        self._run, self._profile, self._seed, self.pinned = run, profile, seed, reach is not None
        self.top = min(reach or TOPS[profile], run.limits.max_length or 10**12)
        self._swept = time.monotonic() - run.started
        self._fast = False
        self.answered, self.refused = SWEPT, False
        self.skipped: list[Recipe] = []

    def _deadline(self, stage: int) -> float:
        seconds = (_FAST if self._fast else _DENSE)[stage] * _DEEPER[self._profile]
        # Code that is slow on short series too must not get a shorter ladder for it.
        return self._run.started + max(seconds, (2 + stage) * self._swept)

    def _climbers(self) -> list[_Climber]:
        run, climbers = self._run, list[_Climber]()
        for embedding in dict.fromkeys(tally.law.embedding for tally in run.tallies):
            drawn = [rung(embedding, n, self._seed, run.level, run.limits) for n in rungs(self.top)]
            for i, track in enumerate(TRACKS[embedding]):
                recipes = {recipe.size: recipe for row in drawn if (recipe := row[i])}
                climbers.append(_Climber(track, list(recipes.values()), leads=not climbers))
        return [climber for climber in climbers if climber.recipes]

    def _priority(self, climber: _Climber) -> tuple[float, float]:
        if self.pinned:
            return climber.next.length, 0
        share = climber.spent + climber.next.seconds
        first = climber.leads and share < _LEAD * (self._deadline(0) - self._run.started)
        return not first, share / climber.track.weight

    def _affords(self, cost: Cost, baseline: int) -> bool:
        room = costs.available() / 2
        if self.pinned:
            return cost.memory <= room and cost.seconds <= _LONGEST * _DEEPER[self._profile]
        room = min(room, _MEMORY[self._profile] - (costs.in_use() - baseline))
        left = min(self._deadline(0) - time.monotonic(), self._run.subject.patience / 4, _LONGEST)
        return cost.memory <= room and cost.seconds <= left

    def _step(self, climber: _Climber) -> None:
        case = in_precision(climber.recipes.pop(0).case(), self._run.limits.dtype)
        if not quick(*Oracle(case).solved):  # The limits have widened a window that must be thin.
            return
        with costs.metered(case.data.size) as cost:
            outcome = self._run.attempt(case, climber.track.thorough)
        climber.spent += cost.seconds
        if outcome.refused:
            self.skipped += [case.recipe] if case.recipe and outcome.exhausted else []
            self.refused = True
            climber.recipes.clear()
        elif outcome.answered:
            climber.past = [c for c in climber.past[-1:] if c.length < cost.length] + [cost]
            self.answered = max(self.answered, cost.length)
            self._fast |= math.prod(case.matrix_shape) >= _UNFORMED

    def go(self) -> None:
        """Climb until something fails, each track is at its top, or no more can be afforded."""
        run = self._run
        climbers, baseline = [] if run.over else self._climbers(), costs.in_use()
        while climbers and not run.over:
            climber = min(climbers, key=self._priority)
            if self._affords(climber.next, baseline):
                self._step(climber)
            else:
                self.skipped += climber.recipes
                climber.recipes.clear()
            climbers = [climber for climber in climbers if climber.recipes]
        if self._profile == "deep" and not run.over:
            self._steer()
        elif not self.pinned:
            run.deadline = max(self._deadline(1), time.monotonic() + 2)

    def _steer(self) -> None:
        """Let Hypothesis look for the case that comes nearest to a bound."""
        from hypothesis.strategies import integers

        from ssaref_conformance.strategies import recipes

        run, name = self._run, f"steered {self._seed}"

        def score(case: Case) -> float | None:
            fitted = None if run.over else fit(case, run.limits)
            ratio = run.attempt(fitted, False).worst_ratio if fitted else 0.0
            return math.log10(min(max(ratio, 1e-9), 1e9))

        search(strategy("series", run.level, run.limits, SHORT), _STEERED_SHORT, name, score)
        unafforded = (
            axes("size", recipe.size)[0] // 2 for recipe in self.skipped if recipe.rank < 20
        )
        longest = min(self.top, _STEERED_LENGTH, *unafforded)
        if longest > max(SWEPT, run.limits.min_length):
            size = integers(max(SWEPT, run.limits.min_length), longest)
            long = recipes(size=size, rank=integers(1, 40), level=run.level, dtype=run.limits.dtype)
            search(long, _STEERED_LONG, name, lambda recipe: score(recipe.case()))
