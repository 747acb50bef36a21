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
# does. The search for a cause follows. Fast code, which answers without forming a large matrix,
# gets the second pair.
_DENSE, _FAST = (13.5, 15.5), (36.0, 38.0)
# A matrix of so many entries cannot be formed unnoticed.
_LARGE = 10**7
_DEEPER = {"quick": 1, "deep": 15}
# The bytes that a climb may add, and the seconds that one case of a pinned ladder may take.
_MEMORY, _LONGEST = {"quick": 1.4e9, "deep": 4e9}, 60.0
# The leading track goes first, for up to this share of the time.
_LEAD = 0.3
# The examples, and the longest series, of the deep profile's steered search.
_STEERED_SHORT, _STEERED_LONG, _STEERED_LENGTH = 600, 150, 2000


@dataclass(eq=False)
class _Climber:
    """One track's progress. `ahead` and `passed` are the rungs yet to try, above it and below."""

    track: Track
    ahead: list[Recipe]
    leads: bool
    passed: list[Recipe] = field(default_factory=list)
    past: list[Cost] = field(default_factory=list)
    spent: float = 0.0
    unformed: bool = False

    def cost(self, recipe: Recipe) -> Cost:
        return costs.predict(self.past, _points(recipe), linear=self.unformed)


def _points(recipe: Recipe) -> int:
    return math.prod(axes("size", recipe.size))


class Climb:
    """One subject's way up. With a `reach`, it gets every case, whatever the machine.

    Attributes
    ----------
    skipped : list of Recipe
        The cases that were too costly to try.
    top, decided : int
        The length of the highest rung, and that of the longest case that was shown to be right.
    idle : bool
        Some case was refused, or could have shown a fault and did not decide.
    """

    def __init__(self, run: Run, profile: str, seed: int, reach: int | None) -> None:
        self._run, self._profile, self._seed, self.pinned = run, profile, seed, reach is not None
        self.top = min(reach or TOPS[profile], run.limits.max_length or 10**12)
        self._swept = time.monotonic() - run.started
        self._fast = False
        run.longest = reach or math.inf
        self.decided, self.idle = SWEPT, run.subject.method is not None
        self.skipped: list[Recipe] = []

    def _deadline(self, stage: int) -> float:
        seconds = (_FAST if self._fast else _DENSE)[stage] * _DEEPER[self._profile]
        # Code that is slow on short series too must not get a shorter ladder for it.
        return self._run.started + max(seconds, (2 + stage) * self._swept)

    def _climbers(self) -> list[_Climber]:
        run, climbers = self._run, list[_Climber]()
        for embedding in dict.fromkeys(tally.law.embedding for tally in run.tallies):
            options = self._seed, run.level, run.limits
            drawn = [rung(embedding, n, *options, n == self.top) for n in rungs(self.top)]
            for i, track in enumerate(TRACKS[embedding]):
                recipes = {_points(recipe): recipe for row in drawn if (recipe := row[i])}
                climbers.append(_Climber(track, list(recipes.values()), leads=not climbers))
        return climbers

    def _choices(self, climber: _Climber) -> list[Recipe]:
        """The rungs that a track may take next, the furthest first.

        Most faults of size show at the top, so fast code leaps there and fills in afterwards.
        """
        if self.pinned or climber.leads or not self._fast or not climber.past:
            return climber.ahead[:1]
        furthest = (17 if climber.unformed else 4.3) * climber.past[-1].length
        return [r for r in climber.ahead[1:] if _points(r) <= furthest][::-1] + climber.ahead[:1]

    def _priority(self, climber: _Climber) -> tuple[float, float]:
        if self.pinned:
            return _points(climber.ahead[0]), 0
        share = climber.spent + climber.cost(climber.ahead[0]).seconds
        first = climber.leads and share < _LEAD * (self._deadline(0) - self._run.started)
        return not first, share / climber.track.weight

    def _affords(self, cost: Cost, baseline: int) -> bool:
        room = costs.available() / 2
        if self.pinned:
            return cost.memory <= room and cost.seconds <= _LONGEST * _DEEPER[self._profile]
        room = min(room, _MEMORY[self._profile] - (costs.in_use() - baseline))
        left = min(self._deadline(0) - time.monotonic(), self._run.subject.patience / 4, _LONGEST)
        return cost.memory <= room and cost.seconds <= left

    def _step(self, climber: _Climber, recipe: Recipe) -> None:
        case = in_precision(recipe.case(), self._run.limits.dtype)
        if not quick(*Oracle(case).solved):  # The limits have widened a window that must be thin.
            return
        with costs.metered(case.data.size, wary=not self.pinned) as cost:
            outcome = self._run.attempt(case, climber.track.thorough)
        climber.spent += cost.seconds
        self.decided = max(self.decided, cost.length * outcome.sharp)
        self.idle |= any(tally.idle for tally in self._run.tallies)
        if outcome.refused:
            self.skipped += [recipe] if outcome.exhausted else []
            climber.ahead.clear()
        elif outcome.answered and not (climber.past and climber.past[-1].length >= cost.length):
            climber.past.append(cost)
            climber.unformed = _LARGE <= math.prod(case.matrix_shape) > cost.memory / 4
            self._fast |= climber.unformed and climber.leads

    def go(self) -> None:
        """Climb until something fails, each track is at its top, or no more can be afforded."""
        run = self._run
        climbers, baseline = [] if run.over else self._climbers(), costs.in_use()
        earliest = [(climber, recipe) for climber in climbers[:3] for recipe in climber.ahead[:1]]
        while not run.over and (climbing := [climber for climber in climbers if climber.ahead]):
            climber = min(climbing, key=self._priority)
            choices = (
                r for r in self._choices(climber) if self._affords(climber.cost(r), baseline)
            )
            if recipe := next(choices, None):
                place = climber.ahead.index(recipe)
                climber.passed += climber.ahead[:place]
                del climber.ahead[: place + 1]
                self._step(climber, recipe)
            else:
                self.skipped += climber.ahead
                climber.ahead.clear()
        for climber, recipe in earliest:  # A cache may have spoilt them since.
            if not run.over and climber.past:
                self._step(climber, recipe)
        gaps = [(recipe, climber) for climber in climbers for recipe in climber.passed]
        for recipe, climber in sorted(gaps, key=lambda gap: _points(gap[0])):
            above = next((cost for cost in climber.past if cost.length > _points(recipe)), None)
            if not run.over and above and self._affords(above, baseline):
                self._step(climber, recipe)
        if self._profile == "deep" and not run.over:
            self._steer()
        elif not self.pinned:
            run.deadline = max(self._deadline(1), time.monotonic() + 1.5)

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
