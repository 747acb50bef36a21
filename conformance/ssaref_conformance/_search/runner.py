"""Run laws over cases, and keep count."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref_conformance._cases.case import Case, in_precision
from ssaref_conformance._cases.composition import SWEPT, Domain
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._cases.thresholds import Sizes
from ssaref_conformance._judging.context import (
    Context,
    NoAnswer,
    OutOfMemory,
    Subject,
    SubjectLostError,
)
from ssaref_conformance._judging.measure import Measure, Reading, holds
from ssaref_conformance._judging.outputs import Fault
from ssaref_conformance._laws.law import Law
from ssaref_conformance._search.branches import Branch, Branches

_NO_ANSWER = Measure(0.0, False, "the call that the laws share failed")
# A run whose chosen laws have all failed still gives the law on their form this many cases.
_FEWEST = 16


@dataclass
class LawStatistics:
    """What one law has met so far.

    Attributes
    ----------
    advice, excused : bool
        Its failure is only advice, or is expected.
    unanswered : int
        The cases on which the shared call failed, which is for another law to report.
    idle : int
        The long cases that decided nothing. A low precision has many.
    skipped : str or None
        Why it has no verdict of its own.
    """

    law: Law
    advice: bool = False
    excused: bool = False
    skipped: str | None = None
    cases: int = 0
    decided: int = 0
    refused: int = 0
    unanswered: int = 0
    idle: int = 0
    worst_ratio: float = 0.0
    failure: tuple[Case, Measure] | None = None
    mistake: str | None = None
    onset: str | None = None

    def record(self, case: Case, found: Measure) -> None:
        """Count a reading, up to the first failure."""
        if not self.failure:
            self.cases += 1
            self.unanswered += found is _NO_ANSWER
            self.decided += found.decided or found.failed
            self.idle += not found.decided and len(case.data) > SWEPT
            self.worst_ratio = max(self.worst_ratio, found.ratio)
            self.failure = (case, found) if found.failed else None


@dataclass
class Outcome:
    """How one case went.

    Attributes
    ----------
    sharp : bool
        The reference could tell a right answer from a wrong one.
    refused, exhausted : bool
        It was not answered, and that was for want of memory.
    error : float
        The least backward error, over σ₁, that explains the answer.
    """

    case: Case
    answered: bool = False
    sharp: bool = False
    wrong: bool = False
    refused: bool = False
    exhausted: bool = False
    error: float = 0.0
    branches: frozenset[Branch] = frozenset()

    @property
    def telling(self) -> bool:
        """Whether it vouches for its branches. Zeros and constants reach much, and show nothing."""
        return self.sharp and bool(np.ptp(self.case.data))


@dataclass
class Run:
    """The state of one check.

    Attributes
    ----------
    reached : set
        N, min(L, K) and the rank of each series on which a right answer was told from a wrong one.
    afforded : set
        L, K and the rank of each series that was answered.
    by_size : dict
        The error and the seconds of each such series, under the power of ten next above its length.
    advance : callable
        It is told of each case.
    """

    subject: Subject
    domain: Domain
    statistics: Sequence[LawStatistics]
    branches: Branches
    cases: int = 0
    refusals: Counter[str] = field(default_factory=Counter)
    lost: str | None = None
    reached: set[Sizes] = field(default_factory=set)
    afforded: set[Sizes] = field(default_factory=set)
    by_size: dict[int, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    advance: Callable[[int], object] = int
    _turns: dict[str, Iterator[int]] = field(default_factory=lambda: defaultdict(count))

    @property
    def embeddings(self) -> list[str]:
        return list(dict.fromkeys(stats.law.embedding for stats in self.statistics))

    @property
    def over(self) -> bool:
        """Whether the verdict is settled as a failure, so that longer cases would add nothing."""
        return bool(self.lost) or any(
            s.failure and not s.advice | s.excused for s in self.statistics
        )

    @property
    def spent(self) -> bool:
        """Whether no law is left that another case could change."""
        chosen = [s for s in self.statistics if not s.law.gate] or self.statistics
        return bool(self.lost) or (self.cases > _FEWEST and all(s.failure for s in chosen))

    def context(self, case: Case, patient: bool = False) -> Context:
        case = in_precision(case, self.domain.limits.dtype)
        return Context(self.subject, case, self.domain, patient)

    def made(self, recipe: Recipe) -> Context:
        return self.context(recipe.case())

    def test(self, cases: Iterable[Case]) -> None:
        """Measure every law on cases of the caller's."""
        for case in cases:
            self._test(self.context(case, patient=True), self.statistics)

    def attempt(self, t: Context, stride: float = math.inf, thorough: bool = False) -> Outcome:
        """Measure a generated case. Laws up to a `stride` take it in turn, or all if `thorough`."""
        self.advance(1)
        if t.method and t.expectation is None:
            return Outcome(t.case)
        turn = next(self._turns[t.case.embedding])
        due = [s for s in self.statistics if s.law.stride <= stride and turn % s.law.stride == 0]
        return self._test(t, [s for s in self.statistics if not s.advice] if thorough else due)

    def _test(self, t: Context, due: Sequence[LawStatistics]) -> Outcome:
        outcome, log = Outcome(t.case), self.subject.log
        log.calls, log.seconds = 0, 0.0
        with self.branches.following():
            refusal = self._measure_all(due, t, outcome)
        outcome.branches = self.branches.taken(outcome.telling)
        if refusal and not outcome.answered:
            outcome.refused, outcome.exhausted = True, isinstance(refusal.__cause__, OutOfMemory)
            self.refusals[str(refusal)] += 1
        self.cases += outcome.answered or outcome.refused
        if outcome.answered and t.case.embedding == "series":
            self.afforded.add((t.L, t.K, t.rank))
            if outcome.sharp:
                self.by_size[10 ** len(str(t.N - 1))].append(
                    (outcome.error, log.seconds / (log.calls or 1))
                )
                if not outcome.wrong:
                    self.reached.add((t.N, min(t.L, t.K), t.rank))
        return outcome

    def _measure_all(
        self, due: Sequence[LawStatistics], t: Context, outcome: Outcome
    ) -> UnsupportedError | None:
        """Return the refusal, if there was one."""
        refusal = None
        for stats in due:
            law = stats.law
            # A cheap law goes on after its failure, so that the report can give the worst error.
            if self.lost or law.embedding != t.case.embedding or (stats.failure and law.stride > 1):
                continue
            try:
                found = measure(law, t)
            except UnsupportedError as error:
                stats.cases += not stats.failure
                stats.refused += not stats.failure
                refusal, found = error, None
            except SubjectLostError as error:
                self.lose(error, stats)
                outcome.answered, found = True, None
            if found is None or (found.case and self._fails_alone(found.case, stats)):
                continue
            stats.record(t.case, found)
            outcome.answered = True
            # The costly laws mostly compare one answer with another.
            if law.stride == 1:
                outcome.wrong |= found.failed and not stats.excused
                if found.decided and not found.exact:
                    products = law.part in ("operator", "hankelizer")
                    allowed = t.eta if products else t.least_error
                    outcome.error = max(outcome.error, found.ratio * allowed * found.proportional)
                    outcome.sharp = True
        return refusal

    def _fails_alone(self, case: Case, besides: LawStatistics) -> bool:
        """Hand an input that a law came upon to the laws on single answers. Do they report it?"""
        others = [s for s in self.statistics if s is not besides and s.law.stride == 1]
        self._measure_all(others, self.context(case), Outcome(case))
        return any(s.failure for s in others if s.law.embedding == case.embedding)

    def lose(self, error: SubjectLostError, stats: LawStatistics) -> None:
        """A dead subject fails the law on its form, with the very input that it got last."""
        self.lost, case = str(error) or "no reason given", self.subject.log.latest.case
        gates = (s for s in self.statistics if s.law.reports(stats.law.part, case.embedding))
        (gate := next(gates, stats)).failure = None
        gate.record(case, holds(False, self.lost))


def measure(law: Law, t: Context) -> Reading:
    """A law's reading, in which an error of the subject's is a failure."""
    t = t.of(law.part)
    try:
        return law.check(t)
    except Fault as fault:
        if isinstance(fault, OutOfMemory) and len(t.case.data) > SWEPT:
            raise UnsupportedError(f"at N = {len(t.case.data):,} it {fault}") from fault
        failure = holds(False, str(fault))
        if not isinstance(fault, NoAnswer) or law.part == "analysis":
            return failure
        if (other := fault.context.case) != t.case:
            return replace(failure, what=f"on {other!r:.300} it {fault}", case=other)
        return failure if law.gate or fault.context is not t else _NO_ANSWER
