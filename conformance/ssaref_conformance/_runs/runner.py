"""Run laws over cases, then shrink and explain what failed."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref_conformance._cases.case import Case, Limits, in_precision
from ssaref_conformance._cases.shrink import shrink
from ssaref_conformance._laws.law import Law
from ssaref_conformance._runs.mistakes import mistakes
from ssaref_conformance._trials.measure import UNDECIDED, Measure
from ssaref_conformance._trials.trial import Fault, NoAnswer, Subject, SubjectLostError, Trial

# Shrinking keeps an error this far past its bound, so that it reproduces on another machine.
_CLEAR = 10.0


@dataclass
class Tally:
    """What one law has met so far."""

    law: Law
    cases: int = 0
    decided: int = 0
    refused: int = 0
    worst_ratio: float = 0.0
    failure: tuple[Case, Measure] | None = None
    mistake: str | None = None


@dataclass
class Run:
    """The state of one check."""

    subject: Subject
    level: str
    limits: Limits
    tallies: Sequence[Tally]
    cases: int = 0
    refusals: Counter[str] = field(default_factory=Counter)
    lost: str | None = None

    def trial(self, case: Case) -> Trial:
        return Trial(self.subject, case, self.level, self.limits)

    def test(self, cases: Iterable[Case], *, thinned: bool) -> None:
        """Measure each law that has not failed yet. If `thinned`, costly laws skip some cases."""
        for index, case in enumerate(cases):
            open_ = [t for t in self.tallies if not t.failure and t.law.embedding == case.embedding]
            due = [t for t in open_ if not thinned or index % t.law.stride == 0]
            if due and not self.lost:
                self._test(case, due)

    def _test(self, case: Case, tallies: list[Tally]) -> None:
        trial, refusal = self.trial(case), None
        self.cases += 1
        for tally in tallies:
            try:
                measure = _measure(tally.law, trial)
            except UnsupportedError as error:
                tally.cases, tally.refused = tally.cases + 1, tally.refused + 1
                refusal = str(error)
                continue
            except SubjectLostError as error:
                self.lost, measure = str(error) or "no reason given", _broken(error)
            if measure is not None:
                tally.cases += 1
                tally.decided += measure.decided or measure.ratio > 1
                tally.worst_ratio = max(tally.worst_ratio, measure.ratio)
                if measure.ratio > 1:
                    tally.failure = case, measure
            if self.lost:
                break
        if refusal is not None:
            self.refusals[refusal] += 1

    def explain(self, *, shrinking: bool) -> None:
        """Shrink each failure and look for a known mistake in it."""
        # Laws mostly fail together, so they share the answers and start from each other's results.
        trial, shrunk = lru_cache(maxsize=512)(self.trial), dict[Case, None]()
        for tally in self.tallies:
            if tally.failure and not self.lost:
                try:
                    self._explain(tally, trial, shrunk if shrinking else None)
                except SubjectLostError as error:
                    self.lost = str(error) or "no reason given"

    def _explain(
        self, tally: Tally, trial: Callable[[Case], Trial], shrunk: dict[Case, None] | None
    ) -> None:
        assert tally.failure is not None
        law, (first, original) = tally.law, tally.failure

        def breaks(case: Case) -> Measure | None:
            if case.embedding != law.embedding or not trial(first).admits(case):
                return None
            try:
                measure = _measure(law, trial(case))
            except UnsupportedError:
                return None
            clear = measure is not None and measure.ratio >= min(original.ratio, _CLEAR)
            return measure if clear else None

        def fails(case: Case) -> bool:
            case = in_precision(case, self.limits.dtype)
            if measure := breaks(case):
                tally.failure = case, measure
            return measure is not None

        if shrunk is not None:
            if not any(case.data.size <= first.data.size and fails(case) for case in shrunk):
                shrink(first, fails)
            shrunk[tally.failure[0]] = None
        case = tally.failure[0]
        # A tiny case fits many mistakes by chance, so noise of its shape gets a say as well.
        noise = np.random.default_rng(0).uniform(1, 3, first.data.shape)
        twin = in_precision(Case(noise, first.sides, first.rank), self.limits.dtype)
        witnesses = {first, twin} if first.data.size <= 300 and breaks(twin) else set()
        fitting = mistakes(trial(case), law.name)
        for witness in witnesses - {case}:
            if fitting:
                also = mistakes(trial(witness), law.name)
                fitting = [mistake for mistake in fitting if mistake in also]
        tally.mistake = next(iter(fitting), None)


def _broken(error: Exception) -> Measure:
    return Measure(math.inf, True, str(error))


def _measure(law: Law, trial: Trial) -> Measure | None:
    try:
        return law.check(trial)
    except NoAnswer as fault:
        return _broken(fault) if law.gate else UNDECIDED
    except Fault as fault:
        return _broken(fault)
