"""Shrink what failed, and look for its cause."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref_conformance._cases.case import Case, varied
from ssaref_conformance._cases.composition import SWEPT
from ssaref_conformance._cases.recipes import Recipe, points
from ssaref_conformance._cases.shrink import plainest, shrink
from ssaref_conformance._cases.thresholds import CLEAR, TINY, Threshold
from ssaref_conformance._judging.context import Context, SubjectLostError
from ssaref_conformance._judging.measure import Reading
from ssaref_conformance._laws import sequences
from ssaref_conformance._search.costs import cpu_time
from ssaref_conformance._search.mistakes import LOST_TIE, NUMERICAL_RANK, reproduced
from ssaref_conformance._search.patterns import noise_like, pattern
from ssaref_conformance._search.runner import LawStatistics, Run, measure

# Without a pinned reach, long cases are shrunk for so many seconds of CPU.
_SHRINKING = 6.0
_FAINT = 1e4


def _probes() -> Iterator[Case]:
    """Ordinary cases on which the known mistakes show: wide, tall, channels, tied and graded."""
    yield Recipe("noise", 23, 9, 3).case()
    yield Recipe("random walk", 23, 14, 2).case()
    yield Recipe("noise", (12, 2), 4, 2).case()
    yield Recipe("tied pairs", 47, 24, 2).case()
    yield Recipe("graded", 31, 12, 4).case()


def explain(run: Run, given: Sequence[Case], reach: int | None) -> None:
    """Give each failed law its smallest case, and the cause if one can be shown.

    Cases that the caller has `given` are not shrunk.
    """
    short = [case for case in given if len(case.data) <= SWEPT]
    probes = [*_probes(), *sorted(short, key=lambda case: -len(np.unique(case.data)))[:3]]
    limits = reach or math.inf, math.inf if reach or given else cpu_time() + _SHRINKING
    done: list[_Diagnosis] = []
    for stats in [stats for stats in run.statistics if stats.failure and not run.lost]:
        diagnosis = _Diagnosis(run, stats, *limits)
        try:
            if not given:
                if diagnosis.follows(done) or diagnosis.blames_history():
                    continue
                diagnosis.shrink()
            stats.mistake = diagnosis.cause(probes)
            done.append(diagnosis)
        except SubjectLostError as error:
            run.lose(error, stats)
            return


class _Diagnosis:
    """One failed law. No case is past the `longest`, and no long one past the `deadline`."""

    def __init__(self, run: Run, stats: LawStatistics, longest: float, deadline: float) -> None:
        assert stats.failure is not None
        self._run, self._stats, self._longest, self._deadline = run, stats, longest, deadline
        self.case, self._found = self._first, _ = stats.failure
        self._clear = min(self._found.ratio, CLEAR)

    def _context(self, case: Case) -> Context:
        return self._run.context(case).of(self._stats.law.part)

    def _measure(self, case: Case) -> Reading:
        """The law's reading on another case, if that may and can be tried."""
        t, law = self._context(case), self._stats.law
        with suppress(UnsupportedError):
            if case.embedding == law.embedding and t.admitted and t.oracle.known:
                return measure(law, t)
        return None

    def _fails(self, case: Case) -> bool:
        """Whether another case fails as clearly. It then takes the place of this one."""
        if (found := self._measure(case)) is None or found.ratio < self._clear:
            return False
        self._stats.failure = self.case, self._found = self._context(case).case, found
        return True

    def _ratio(self, recipe: Recipe) -> float | None:
        if points(recipe) > (SWEPT if cpu_time() > self._deadline else self._longest):
            return None
        found = self._measure(recipe.case())
        return found.ratio if found and (found.decided or found.failed) else None

    def _shows(self, recipe: Recipe) -> bool:
        return (self._ratio(recipe) or 0) >= self._clear

    def blames_history(self) -> bool:
        """Move a failure that depends on earlier calls to the law on sequences, if that is run."""
        stats, law = self._stats, self._stats.law
        sequence = next(
            (s for s in self._run.statistics if s.law == sequences.LAWS.get(law.part)), None
        )
        if not sequence or sequence is stats or law.local:
            return False
        if law.stride > 1:
            # It compares calls, which says nothing more of a subject that is known to keep state.
            blamed = bool(sequence.failure) and not sequence.excused
        else:
            # Only a plainly wrong answer counts, since rounding may come and go by chance.
            t, check = self._context(self.case), partial(measure, law)
            blamed = (
                self._clear >= CLEAR
                and t.x.ndim == 1
                and sequences.depends_on_history(check, t, t.related(noise_like(t.case)))
            )
        if not blamed:
            return False
        words = f"after the check's earlier calls, though not after others: {self._found.what}"
        sequence.record(self.case, replace(self._found, what=words))
        stats.failure, stats.skipped = None, f"its failure is that of {sequence.law.name}"
        return True

    def follows(self, others: Sequence["_Diagnosis"]) -> bool:
        """Laws mostly fail together, so take another's case and cause if it fails this one."""
        stats = self._stats
        for other in others:
            alike = other._stats.law.part == stats.law.part
            if alike and other.case.data.size <= self.case.data.size and self._fails(other.case):
                stats.onset, stats.mistake = other._stats.onset, other._stats.mistake
                return True
        return False

    def shrink(self) -> None:
        recipe = self.case.recipe if len(self.case.data) > SWEPT else None
        if recipe:
            recipe = plainest(recipe, self._shows)
            self._fails(self._bisect(recipe).case())
        if len(self.case.data) <= SWEPT:
            shrink(self.case, self._fails)
        if not recipe and (case := self.case).data.ndim == 1 and self._stats.law.stride == 1:
            # A short case that will not shrink may have a threshold too, which noise can show.
            twin = Recipe("noise", len(case.data), case.window, case.rank, options=case.options)
            if self._shows(twin):
                self._bisect(twin)

    def _bisect(self, recipe: Recipe) -> Recipe:
        search = Threshold(recipe, self._ratio, self._clear)
        smallest, self._stats.onset = search.shrink(), search.onset(self._run.afforded)
        return smallest

    def cause(self, probes: Sequence[Case]) -> str | None:
        """The mistake that gives the output on every failing case at hand, or else its pattern."""
        case, law = self.case, self._stats.law
        if law in sequences.LAWS.values():
            return None
        twin = varied(case, data=noise_like(case).data * self._context(case).unit / 4)
        others = [twin, *probes, self._first] if len(self._first.data) <= SWEPT else [twin]
        ratios = {c: found.ratio for c in others if (found := self._measure(c)) and found.failed}
        ratios[case] = self._found.ratio
        # An error that is tiny beside the others is too near to rounding to tell what made it.
        clear = [
            c for c, ratio in ratios.items() if ratio * _FAINT >= min(max(ratios.values()), 1e12)
        ]
        named = [
            names for c in clear if (names := reproduced(self._context(c), law.part)) is not None
        ]
        fitting = [m for m in next(iter(named), []) if all(m in names for names in named)]
        if not set(clear) - {case, self._first}:
            # A few numbers fit many mistakes by chance, and so do zeros.
            blank = self._found.actual is None or not self._found.actual.any()
            sure = len(case.data) > TINY
            fitting = [
                m for m in fitting if m == NUMERICAL_RANK or (sure and (m == LOST_TIE or not blank))
            ]
        return pattern(self._context(case), law, alone=not fitting) or next(iter(fitting), None)
