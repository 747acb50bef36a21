"""Run laws over cases, and keep count."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ssaref.errors import UnsupportedError
from ssaref_conformance._cases.case import Case, Limits
from ssaref_conformance._laws.law import Law
from ssaref_conformance._runs.profiles import SWEPT
from ssaref_conformance._trials.measure import Measure, holds
from ssaref_conformance._trials.outputs import Fault
from ssaref_conformance._trials.trial import (
    NoAnswer,
    OutOfMemory,
    Subject,
    SubjectLostError,
    Trial,
)

_NO_ANSWER = Measure(0.0, False, "the call that the laws share failed")


@dataclass
class Tally:
    """What one law has met so far.

    Attributes
    ----------
    advice, excused : bool
        Its failure is only advice, or is expected.
    unanswered : int
        The cases on which the shared call failed, which is for another law to report.
    idle : int
        The cases after the sweep that decided nothing. A low precision has many.
    """

    law: Law
    advice: bool = False
    excused: bool = False
    cases: int = 0
    decided: int = 0
    refused: int = 0
    unanswered: int = 0
    idle: int = 0
    worst_ratio: float = 0.0
    failure: tuple[Case, Measure] | None = None
    mistake: str | None = None
    onset: str | None = None


@dataclass
class Outcome:
    """How one case went. It is `sharp` if the reference told a right answer from a wrong one."""

    answered: bool = False
    sharp: bool = False
    refused: bool = False
    exhausted: bool = False
    worst_ratio: float = 0.0


@dataclass
class Run:
    """The state of one check.

    Attributes
    ----------
    reached : set
        N, min(L, K) and the rank of each series on which a right answer was told from a wrong one.
    afforded : set
        L and K of each series that was answered.
    longest : float
        No case may be longer, if the reach is pinned.
    deadline : float
        When to stop shrinking a long case, by `time.monotonic`.
    """

    subject: Subject
    level: str
    limits: Limits
    tallies: Sequence[Tally]
    cases: int = 0
    refusals: Counter[str] = field(default_factory=Counter)
    lost: str | None = None
    reached: set[tuple[int, int, int]] = field(default_factory=set)
    afforded: set[tuple[int, int]] = field(default_factory=set)
    started: float = field(default_factory=time.monotonic)
    longest: float = math.inf
    deadline: float = math.inf

    @property
    def over(self) -> bool:
        """Whether the verdict is settled as a failure, so that longer cases would add nothing."""
        return bool(self.lost) or any(t.failure for t in self.tallies if not t.advice | t.excused)

    def trial(self, case: Case) -> Trial:
        return Trial(self.subject, case, self.level, self.limits)

    def test(self, cases: Iterable[Case], *, thinned: bool) -> None:
        """Measure each law that has not failed yet. If `thinned`, costly laws skip some cases."""
        for index, case in enumerate(cases):
            self._test(case, [t for t in self.tallies if not thinned or index % t.law.stride == 0])

    def attempt(self, case: Case, thorough: bool) -> Outcome:
        """Measure a case that comes after the sweep. Costly laws take it only if `thorough`."""
        due = [t for t in self.tallies if not t.advice and (thorough or t.law.stride == 1)]
        before = [t.cases - t.decided for t in due]
        outcome = self._test(case, due)
        for tally, count in zip(due, before, strict=True):
            tally.idle += tally.cases - tally.decided - count
        return outcome

    def _known_to_fail(self, besides: Tally) -> bool:
        return any(
            t.failure or t.excused for t in self.tallies if t is not besides and not t.advice
        )

    def _test(self, case: Case, tallies: list[Tally]) -> Outcome:
        tallies = [t for t in tallies if not t.failure and t.law.embedding == case.embedding]
        outcome, refusal = Outcome(), None
        if self.lost or not tallies:
            return outcome
        trial = self.trial(case)
        for tally in tallies:
            try:
                found = measure(tally.law, trial)
            except UnsupportedError as error:
                tally.cases, tally.refused = tally.cases + 1, tally.refused + 1
                outcome.exhausted |= isinstance(error.__cause__, OutOfMemory)
                refusal = refusal if tally.advice else str(error)
                continue
            except SubjectLostError as error:
                self.lost, found = str(error) or "no reason given", holds(False, str(error))
            if found is not None and not (found.secondary and self._known_to_fail(tally)):
                tally.cases += 1
                tally.unanswered += found is _NO_ANSWER
                tally.decided += found.decided or found.ratio > 1
                tally.worst_ratio = max(tally.worst_ratio, found.ratio)
                if found.ratio > 1:
                    tally.failure = case, found
                if not tally.advice:
                    outcome.answered = True
                    # The costly laws mostly compare one answer with another.
                    outcome.sharp |= found.decided and not found.exact and tally.law.stride == 1
                    outcome.worst_ratio = max(outcome.worst_ratio, found.ratio)
            if self.lost:
                break
        self.cases += outcome.answered or refusal is not None or self.subject.method is None
        if refusal is not None:
            self.refusals[refusal] += 1
            outcome.refused = not outcome.answered
        if outcome.answered and case.embedding == "series":
            self.afforded.add(case.matrix_shape)
            if outcome.sharp and outcome.worst_ratio <= 1:
                self.reached.add((len(case.data), min(case.matrix_shape), case.rank))
        return outcome


def measure(law: Law, trial: Trial) -> Measure | None:
    """A law's reading, in which an error of the subject's is a failure."""
    try:
        return law.check(trial)
    except NoAnswer as fault:
        return holds(False, str(fault)) if law.gate else _NO_ANSWER
    except Fault as fault:
        if isinstance(fault, OutOfMemory) and len(trial.case.data) > SWEPT:
            raise UnsupportedError(f"at N = {len(trial.case.data):,} it {fault}") from fault
        return holds(False, str(fault))
