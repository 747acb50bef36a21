"""The course of one check, whatever its subject: from the options to the report."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypedDict

import numpy as np

from ssaref.errors import InputError
from ssaref.toolkit import check_choice, check_integer, dense_svd_bytes, require_memory, suggest
from ssaref_conformance import _laws
from ssaref_conformance._bounds import LEVELS
from ssaref_conformance._cases.case import Case, Limits, in_precision, within
from ssaref_conformance._cases.saved import check_folder, read_cases, save_case
from ssaref_conformance._laws import methods
from ssaref_conformance._laws.law import Law
from ssaref_conformance._reports.coverage import notes_on, reach_of, unless_short_of
from ssaref_conformance._reports.report import Report
from ssaref_conformance._reports.verdict import expect, verdict
from ssaref_conformance._runs.climbing import Climb
from ssaref_conformance._runs.explaining import explain
from ssaref_conformance._runs.ladder import FURTHEST
from ssaref_conformance._runs.profiles import PROFILES, SWEPT, generate
from ssaref_conformance._runs.runner import Run, Tally
from ssaref_conformance._trials.oracle import require_room
from ssaref_conformance._trials.trial import Subject

INPUTS = ("plain", "any")

_SERIES_ONLY = "it takes single series only"


class Options(TypedDict, total=False):
    """What every check takes. `check_function` describes them."""

    level: str
    profile: str
    seed: int
    limits: Limits | None
    laws: Iterable[str] | None
    cases: Iterable[Case] | None
    saved: str | os.PathLike[str] | None
    expected_failures: Mapping[str, str] | None
    name: str | None
    reach: int | None
    inputs: str
    method: str


def limits_of(options: Options) -> Limits:
    """The declared limits, checked."""
    limits = options.get("limits") or Limits()
    if not isinstance(limits, Limits):
        raise InputError(f"limits={limits!r:.60} is invalid: give a ssaref_conformance.Limits")
    return limits


def check_reach(reach: object, limits: Limits, furthest: int = FURTHEST) -> int:
    """A length to which the ladder can be pinned."""
    if (length := check_integer("reach", reach, max(SWEPT, limits.min_length))) > furthest:
        raise InputError(f"reach={length} is too far: choose at most {furthest}")
    return length


def kind_of(kind: str, options: Options) -> str:
    """Which list of laws a check takes, once its method is known."""
    if methods.find(options.get("method", methods.DECOMPOSITION)) is None:
        return kind
    if kind != "function":
        raise InputError(f"a {kind} has no method: give the method to a function or a program")
    return "method"


def _takes_2d(law: str, subject: Subject, limits: Limits) -> bool:
    area = law.partition(".")[2]
    parts = [
        getattr(subject, role) for role in ("operator", "hankelizer") if area in (role, "pipeline")
    ]
    if parts[0] is None:
        return limits.max_ndim == 2
    return all(getattr(part, "max_ndim", 1) >= 2 for part in parts)


def _unfit(law: Law, subject: Subject, limits: Limits, plain: bool) -> str | None:
    """Why a law cannot be put to this subject at all."""
    if law.embedding != "series" and not _takes_2d(law.name, subject, limits):
        return _SERIES_ONLY
    if plain and law.name == "inputs.integers" and limits.dtype != "float64":
        return "it declares its dtype"
    return "a program gets copies" if law.local and subject.remote else None


def _expected_failures(kind: str, options: Options) -> dict[str, tuple[list[str], str]]:
    """For each pattern, the laws that it names and its reason."""
    given = options.get("expected_failures") or {}
    if not isinstance(given, Mapping) or not all(isinstance(r, str) and r for r in given.values()):
        raise InputError("expected_failures needs a reason for each law: give {law: reason}")
    return {
        pattern: ([law.name for law in _laws.matching(kind, pattern)], reason)
        for pattern, reason in given.items()
    }


def _fits(case: Case, run: Run) -> bool:
    """Whether the method, or the decomposition, takes the options that a case has."""
    return case.options.keys() <= run.trial(Case(case.data, case.sides, case.rank)).options.keys()


def _given_cases(cases: Iterable[Case], run: Run) -> list[Case]:
    limits = run.limits
    listed = list(cases) if isinstance(cases, Iterable) else [cases]
    if not listed or not all(isinstance(case, Case) for case in listed):
        raise InputError("cases must list one or more Case(data, window, rank)")
    for case in listed:
        if not within(case, limits):
            raise InputError(f"{case!r:.80} is outside {limits}: change one of them")
        if not _fits(case, run):
            raise InputError(
                f"a case cannot choose {', '.join(case.options)} for this method: leave that out, "
                "or name the method that takes it"
            )
    return [in_precision(case, limits.dtype) for case in listed]


def check(kind: str, subject: Subject, name: str, call: str, options: Options) -> Report:
    """Run the laws of this kind. `call` repeats the check, with ``{options}`` to fill in."""
    for option in options.keys() - Options.__annotations__.keys():
        raise InputError(f"unknown option {option!r}: {suggest(option, Options.__annotations__)}")
    level = check_choice("level", options.get("level", "standard"), LEVELS)
    profile = check_choice("profile", options.get("profile", "quick"), list(PROFILES))
    plain = check_choice("inputs", options.get("inputs", "plain"), INPUTS) == "plain"
    seed, limits = check_integer("seed", options.get("seed", 0)), limits_of(options)
    reach = None if options.get("reach") is None else check_reach(options["reach"], limits)
    kind, method = kind_of(kind, options), options.get("method", methods.DECOMPOSITION)
    subject, expected = (
        replace(subject, method=methods.find(method)),
        _expected_failures(kind, options),
    )
    folder = None if (saved := options.get("saved")) is None else check_folder(saved)

    excused = {law for laws, _ in expected.values() for law in laws}
    laws = _laws.select(kind, options.get("laws"))
    tallies = [Tally(law, law.advice and plain, law.name in excused) for law in laws]
    unfit = {law.name: reason for law in laws if (reason := _unfit(law, subject, limits, plain))}
    run = Run(subject, level, limits, [t for t in tallies if t.law.name not in unfit])
    given = None if (cases := options.get("cases")) is None else _given_cases(cases, run)
    # One folder may serve several levels, precisions and methods, so a case may not be this run's.
    stored = read_cases(folder) if folder else []
    replayed = [case for case in stored if run.trial(case).admits(case) and _fits(case, run)]
    for case in [*replayed, *(given or [])]:
        require_room(case)
    if given is None:
        half = limits.min_length // 2
        what, remedy = f"judging a {half} x {half} matrix densely", "lower min_length, or certify"
        require_memory(dense_svd_bytes(half, half, 8), what, f"{remedy} a result")

    climb = None
    # The verdict must not depend on whether the caller turns warnings into errors.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        run.test([in_precision(case, limits.dtype) for case in replayed], thinned=False)
        if given is not None:
            run.test(given, thinned=False)
        else:
            for embedding in dict.fromkeys(t.law.embedding for t in run.tallies):
                run.test(generate(embedding, profile, seed, level, limits), thinned=True)
            climb = Climb(run, profile, seed, reach)
            climb.go()
        explain(run, given)

    results = [
        verdict(t, run, call, generated=given is None, unfit=unfit.get(t.law.name)) for t in tallies
    ]
    notes = notes_on(run, climb, _SERIES_ONLY in unfit.values(), len(replayed))
    if not run.lost:  # A dead subject is never an expected failure.
        results = unless_short_of(climb, expect(results, expected))
    for result in results:
        if folder and result.failure and result.verdict == "fail":
            try:
                save_case(folder, result.failure.case, result.law)
            except OSError as error:
                notes.append(f"The case for {result.law} could not be saved: {error}")
    name = options.get("name") or name
    covered = run.cases, tuple(notes), reach_of(run), method
    report = Report(name, level, tuple(results), limits, profile, seed, *covered)
    return report if given is None else replace(report, profile=None, seed=None)
