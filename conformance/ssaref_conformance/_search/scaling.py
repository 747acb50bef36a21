"""The scaling run: the floor of the size schedule, and the rest as far as CPU time allows."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ssaref_conformance._cases.composition import SWEPT
from ssaref_conformance._cases.recipes import Recipe, points
from ssaref_conformance._search import costs
from ssaref_conformance._search.costs import Cost
from ssaref_conformance._search.schedule import FLOOR, TOPS, CaseKind, judgeable, progressions
from ssaref_conformance._search.steering import Corpus


class _Budget(NamedTuple):
    """The CPU seconds by which a check ends, the bytes that it may add, and one case's seconds."""

    seconds: float
    memory: float
    case_seconds: float


_BUDGETS = {"quick": _Budget(21, 1.4e9, 60), "deep": _Budget(500, 4e9, 900)}
# A backend has several parts, and a fast decomposition can reach the top. They get more time.
_BACKEND, _UNFORMED = 2.4, 1.35
# The first progression of each kind takes its turn before others that are up to this much cheaper.
_LEAD = 16


@dataclass
class _Progression:
    """One shape on its way up: the recipes `ahead`, and what the `last` one cost."""

    kind: CaseKind
    lead: int
    ahead: list[Recipe]
    last: Cost

    @property
    def cost(self) -> Cost:
        return self.last.at(points(self.ahead[0]))


class Scaling:
    """One subject's way up. With a `reach`, every case up to that belongs to the floor.

    Attributes
    ----------
    skipped : list of Recipe
        The cases that were too costly to try.
    attained : dict
        For each kind, the length of the longest case that was shown to be right.
    """

    def __init__(self, corpus: Corpus, profile: str, seed: int, reach: int | None) -> None:
        self._run = run = corpus.run
        self._corpus, self._budget = corpus, _BUDGETS[profile]
        top = min(reach or TOPS[profile], run.domain.limits.max_length or 10**12)
        self.pinned, self.floor = reach is not None, min(reach or FLOOR, top)
        self._start, self._baseline, self.skipped = costs.cpu_time(), costs.in_use(), list[Recipe]()
        self._progressions = [
            _Progression(kind, 1 if j else _LEAD, recipes, costs.FIRST)
            for embedding in run.embeddings
            for kind, j, recipes in progressions(embedding, run.domain, seed, top)
            if recipes
        ]
        self.attained = {progression.kind: SWEPT for progression in self._progressions}
        self.planned = sum(len(progression.ahead) for progression in self._progressions)

    def _waiting(self, longest: float) -> list[_Progression]:
        waiting = [p for p in self._progressions if p.ahead and points(p.ahead[0]) <= longest]
        return [] if self._run.over else waiting

    def run_floor(self) -> None:
        """Every case in order of size, unless it would exhaust the machine."""
        while waiting := self._waiting(self.floor):
            progression = min(waiting, key=lambda p: points(p.ahead[0]))
            cost = progression.cost
            self._step(
                progression, cost.length <= FLOOR or cost.seconds <= self._budget.case_seconds
            )

    def run_beyond(self) -> None:
        """The cheapest case next, while there is time."""
        budget, subject = self._budget, self._run.subject
        while waiting := self._waiting(math.inf):
            fast = any(p.last.power == costs.FAST for p in self._progressions)
            for p in waiting if fast else ():  # It has been seen to do without a large matrix.
                p.last.power = min(p.last.power, 2)
            progression = min(waiting, key=lambda p: p.cost.seconds / p.lead)
            cost, more = progression.cost, _UNFORMED if fast and not subject.method else 1
            seconds = budget.seconds * (_BACKEND if subject.function and subject.solver else more)
            self._step(
                progression,
                costs.cpu_time() + cost.seconds <= self._start + seconds
                and cost.wall <= min(budget.case_seconds, subject.patience / 4)
                and costs.in_use() - self._baseline + cost.memory <= budget.memory,
            )

    def _step(self, progression: _Progression, affordable: bool) -> None:
        run, kind = self._run, progression.kind
        if not affordable or progression.cost.memory > costs.available() / 2:
            self.skipped += progression.ahead
            progression.ahead.clear()
            return
        length = points(recipe := progression.ahead.pop(0))
        if (t := judgeable(run, recipe)) is None:
            return
        with costs.metered(length, wary=length > self.floor) as cost:
            outcome = run.attempt(t, 10 if length <= FLOOR else 1, kind.thorough)
        if self._corpus.keep(outcome) and length > self.floor:
            progression.ahead[:0] = self._corpus.other_data(recipe)
        if outcome.sharp:
            self.attained[kind] = max(self.attained[kind], length)
        if outcome.refused:
            self.skipped += [recipe] if outcome.exhausted else []
            progression.ahead.clear()
        elif outcome.answered:
            progression.last, cost.power = cost, costs.growth(t.L, t.K, cost.memory)
