"""Shrink what failed, and look for its cause."""

import time
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref_conformance._cases.case import Case, in_precision, made_by
from ssaref_conformance._cases.recipes import Recipe
from ssaref_conformance._cases.shrink import shrink
from ssaref_conformance._cases.thresholds import CLEAR, TINY, Threshold
from ssaref_conformance._laws.law import LONG
from ssaref_conformance._runs.mistakes import LOST_TIE, reproduced
from ssaref_conformance._runs.patterns import noise_like, pattern
from ssaref_conformance._runs.profiles import SWEPT
from ssaref_conformance._runs.runner import Run, Tally, measure
from ssaref_conformance._trials.measure import Measure
from ssaref_conformance._trials.oracle import Oracle, quick
from ssaref_conformance._trials.trial import SubjectLostError, Trial


def _witnesses() -> Iterator[Case]:
    """Ordinary cases on which the known mistakes show: a wide matrix, a tall one, and a tie."""
    yield Recipe("noise", 23, 9, 3).case()
    yield Recipe("random walk", 23, 15, 2).case()
    angles = np.pi * np.arange(47) / 6
    yield Case(2 * np.cos(angles) + np.cos(3 * angles), 24, 2)


def explain(run: Run, given: Sequence[Case] | None) -> None:
    """Give each failed law its smallest case, and the cause if one can be shown.

    Cases that the caller has `given` are not shrunk.
    """
    inquiry = _Inquiry(run, given or ())
    for tally in run.tallies:
        if tally.failure and not run.lost:
            try:
                inquiry.explain(tally, given is None)
            except SubjectLostError as error:
                run.lost = str(error) or "no reason given"
        if tally.failure and run.subject.method:  # Written out, the options cannot drift.
            case, found = tally.failure
            whole = Case(case.data, case.sides, case.rank, **run.trial(case).options)
            tally.failure = made_by(case.recipe, whole), found


class _Inquiry:
    """Laws mostly fail together, so they share the answers and start from each other's results."""

    def __init__(self, run: Run, given: Sequence[Case]) -> None:
        self._run = run
        ordinary = (in_precision(case, run.limits.dtype) for case in _witnesses())
        short = [case for case in given if len(case.data) <= SWEPT]
        varied = sorted(short, key=lambda case: -len(np.unique(case.data)))
        self._witnesses = [*ordinary, *varied[:3]]
        self._short, self._long = lru_cache(maxsize=512)(run.trial), lru_cache(maxsize=1)(run.trial)
        self._pace = 0.0  # The seconds that the latest try took.
        self._onsets: dict[Case, str | None] = {}
        self._causes: dict[tuple[Case, Case, str], str | None] = {}

    def _trial(self, case: Case) -> Trial:
        return (self._short if len(case.data) <= SWEPT else self._long)(case)

    def _late(self, case: Case) -> bool:
        return len(case.data) > SWEPT and time.monotonic() + self._pace > self._run.deadline

    def _measure(self, tally: Tally, case: Case) -> Measure | None:
        """The law's reading on another case, if that may and can be tried."""
        if case.embedding != tally.law.embedding or not quick(*Oracle(case).solved):
            return None
        start = time.monotonic()
        try:
            trial = self._trial(case)
            return measure(tally.law, trial) if trial.admits(case) else None
        except UnsupportedError:
            return None
        finally:
            self._pace = time.monotonic() - start

    def explain(self, tally: Tally, shrinking: bool) -> None:
        assert tally.failure is not None
        first, original = tally.failure
        if shrinking:
            self._shrink(tally, min(original.ratio, CLEAR))
        key = tally.failure[0], first, tally.law.name.partition(".")[0]
        if self._causes.get(key) is None and (key not in self._causes or len(first.data) <= SWEPT):
            self._causes[key] = self._cause(tally, first)
        tally.mistake = self._causes[key]

    def _shrink(self, tally: Tally, clear: float) -> None:
        assert tally.failure is not None
        first, dtype = tally.failure[0], self._run.limits.dtype

        def fails(case: Case) -> bool:
            case = in_precision(case, dtype)
            if (found := self._measure(tally, case)) is None or found.ratio < clear:
                return False
            tally.failure = case, found
            return True

        def ratio(recipe: Recipe) -> float | None:
            case = in_precision(recipe.case(), dtype)
            if self._late(case) or case.data.size > self._run.longest:
                return None
            found = self._measure(tally, case)
            return found.ratio if found and (found.decided or found.ratio > 1) else None

        for case, onset in self._onsets.items():
            if case.data.size <= first.data.size and fails(case):
                tally.onset = onset
                return
        if first.recipe:
            search = Threshold(first.recipe, ratio, clear)
            if (smallest := search.shrink()) != first.recipe:
                fails(smallest.case())
            tally.onset = search.onset(self._run.afforded)
        if len((case := tally.failure[0]).data) <= (SWEPT if case.recipe else 2 * LONG):
            shrink(case, fails)
        if not first.recipe and (case := tally.failure[0]).data.ndim == 1:
            # A swept case that will not shrink may have a threshold too, which noise can show.
            twin = Recipe("noise", len(case.data), case.window, case.rank)
            if (ratio(twin) or 0) >= clear:
                search = Threshold(twin, ratio, clear)
                search.shrink()
                tally.onset = search.onset(self._run.afforded)
        self._onsets[tally.failure[0]] = tally.onset

    def _borne_out(self, tally: Tally, fitting: list[str], first: Case) -> list[str]:
        """Those mistakes that also give the output on every other failing case at hand."""
        assert tally.failure is not None
        case, found = tally.failure
        twin = noise_like(case, self._run.limits.dtype)
        twin = Case(twin.data * self._trial(case).unit / 4, twin.sides, twin.rank, **twin.options)
        others = [twin, *self._witnesses, first] if len(first.data) <= SWEPT else [twin]
        failing = [
            c for c in others if c != case and (m := self._measure(tally, c)) and m.ratio > 1
        ]
        for other in failing:
            also = reproduced(self._trial(other), tally.law.name)
            fitting = [mistake for mistake in fitting if mistake in also]
        if set(failing) - {first}:
            return fitting
        # A few numbers fit many mistakes by chance, and so do zeros.
        blank = found.actual is None or not found.actual.any()
        return [m for m in fitting if len(case.data) > TINY and (m == LOST_TIE or not blank)]

    def _cause(self, tally: Tally, first: Case) -> str | None:
        assert tally.failure is not None
        case, law = tally.failure[0], tally.law
        fitting = reproduced(self._trial(case), law.name)
        if fitting and not self._late(case):
            fitting = self._borne_out(tally, fitting, first)
        probed = None if self._late(case) else pattern(self._trial(case), law, alone=not fitting)
        return probed or next(iter(fitting), None)
