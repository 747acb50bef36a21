"""The public checks: of a function, of a backend, and of one part."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np

import ssaref
from ssaref import Parts
from ssaref.errors import ConfigurationError, InputError
from ssaref.protocols import Array, Backend
from ssaref.toolkit import check_choice, check_integer, pinned, suggest
from ssaref_conformance import _laws
from ssaref_conformance._bounds import LEVELS
from ssaref_conformance._cases.case import Answer, Case, Limits, in_precision, within
from ssaref_conformance._cases.saved import check_folder, read_cases, save_case
from ssaref_conformance._reports.report import Report
from ssaref_conformance._reports.verdict import expect, verdict
from ssaref_conformance._runs.profiles import PROFILES, generate
from ssaref_conformance._runs.runner import Run, Tally
from ssaref_conformance._subjects.loading import import_path, load
from ssaref_conformance._trials.oracle import require_room
from ssaref_conformance._trials.trial import Subject

ROLES = ("operator", "solver", "hankelizer")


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


def check_function(
    function: Callable[..., Any] | str, *, call: str | None = None, **options: Unpack[Options]
) -> Report:
    """Judge ``function(series, window, rank)``, which returns components (rank, N) or an `Answer`.

    Raising `ssaref.UnsupportedError` refuses a case. Any other exception is a failure.

    Parameters
    ----------
    function : callable or str
        The function, or ``"module:attribute"``. The current folder is searched first.
    level : {"standard", "strict"}
        "standard", the default, is what any sound method meets on ordinary magnitudes.
    profile : {"quick", "deep"}
        "quick", the default, tries every family and shape. "deep" does so 20 times.
    seed : int
        The same seed gives the same cases. The default is 0.
    limits : Limits, optional
    laws : list of str, optional
        Only these laws. A name may hold ``*``.
    cases : list of Case, optional
        Only these cases, in place of generated ones. They are not shrunk.
    saved : path, optional
        A folder whose cases are replayed first, and to which new failing cases are added.
    expected_failures : dict, optional
        The reason why each of some laws fails. One that then passes is reported, and is no pass.
    name : str, optional
        What the report calls the subject.
    call : str, optional
        For a function that cannot be imported, the expression with which a snippet repeats this
        check. ``{options}`` in it stands for the keyword arguments.
    **options
        Those from `level` to `name`, which every check takes.

    Examples
    --------
    >>> def ssa(series, window, rank):
    ...     return ssaref.decompose(series - series.mean(), window, rank).components()
    >>> report = check_function(ssa, laws=["pipeline.components"], limits=Limits(max_length=40))
    >>> report["pipeline.components"].failure.mistake
    'the data were centred; SSA takes them as they are'
    """
    found = load(function) if isinstance(function, str) else function
    if not callable(found):
        raise InputError(f"{function!r:.60} is not callable: give f(series, window, rank)")
    if call is not None and "{options}" not in call:
        raise InputError(f"call={call!r:.60} has no {{options}}: put it among the arguments")
    call = call or f"ssaref_conformance.check_function({_source(function)}, {{options}})"
    return _check("function", Subject(function=found), _label(function), call, options)


def check_backend(
    backend: str | Backend, *, settings: Mapping[str, Any] | None = None, **options: Unpack[Options]
) -> Report:
    """Judge a backend: each part alone, the three together, and the analysis built on them.

    Parameters
    ----------
    backend : str or ssaref.Backend
        A registered name, ``"module:attribute"``, or the object.
    settings : dict, optional
        Settings to run with, such as ``{"dtype": "float32"}``. Those of files, variables and
        ``with`` blocks are ignored, so that a verdict does not depend on where it was reached.
    **options
        As for `check_function`.
    """
    found = _imported(backend)
    if not isinstance(found, str | Backend):
        raise InputError(f"{backend!r:.60} is not a backend: give a name or a ssaref.Backend")
    if isinstance(found, Backend):
        found = Backend(**{role: _imported(getattr(found, role)) for role in ROLES})
    parts, options = _prepare({"backend": found}, settings, options)

    def function(data: Array, window: Any, rank: int) -> Answer:
        d = ssaref.decompose(data, window, rank)
        return Answer(d.components(), d.sigma, d.U, d.V)

    subject = Subject(function=function, **{role: getattr(parts, role) for role in ROLES})
    names = ", ".join(f"{role} {parts.names[role]}" for role in ROLES)
    name = f"backend {backend if isinstance(backend, str) else 'custom'} ({names})"
    with pinned(parts.settings):
        call = _call("check_backend", _source(backend), settings)
        return _check("backend", subject, name, call, options)


def check_part(
    role: str,
    part: Callable[..., Any] | str,
    *,
    settings: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> Report:
    """Judge one part on its own. A solver runs on the reference's operator.

    Parameters
    ----------
    role : {"operator", "solver", "hankelizer"}
    part : callable or str
        The object, ``"module:attribute"``, or a registered name: a solver's own, and for the
        other two that of their backend.
    settings, **options
        As for `check_backend`.
    """
    check_choice("role", role, ROLES)
    parts, options = _prepare({"backend": "reference", role: _imported(part)}, settings, options)
    with pinned(parts.settings):
        call = _call("check_part", f"{role!r}, {_source(part)}", settings)
        subject = Subject(**{role: getattr(parts, role)})
        return _check(role, subject, f"{role} {_label(part)}", call, options)


def _imported(given: Any) -> Any:
    return load(given) if isinstance(given, str) and ":" in given else given


def _label(given: Any) -> str:
    if isinstance(given, str):
        return given
    return import_path(given) or str(getattr(given, "__name__", type(given).__name__))


def _source(given: Any) -> str:
    """Code for the subject. One that cannot be imported goes by its name, for the user to bind."""
    if isinstance(given, Backend):
        parts = (f"{role}={_source(getattr(given, role))}" for role in ROLES)
        return f"ssaref.Backend({', '.join(parts)})"
    if path := given if isinstance(given, str) else import_path(given):
        return repr(path)
    name = getattr(given, "__name__", "")
    return name if name.isidentifier() else "subject"


def _call(check: str, arguments: str, settings: Mapping[str, Any] | None) -> str:
    # The snippet's limits carry the dtype.
    pairs = [
        f"{name!r}: {_source(value) if name in ROLES else repr(value)}"
        for name, value in (settings or {}).items()
        if name != "dtype" and value is not None
    ]
    extra = f", settings={{{', '.join(pairs)}}}" if pairs else ""
    return f"ssaref_conformance.{check}({arguments}{extra}, {{options}})"


def _limits(options: Options) -> Limits:
    limits = options.get("limits") or Limits()
    if not isinstance(limits, Limits):
        raise InputError(f"limits={limits!r:.60} is invalid: give a ssaref_conformance.Limits")
    return limits


def _prepare(
    chosen: dict[str, Any], settings: Mapping[str, Any] | None, options: Options
) -> tuple[Parts, Options]:
    """Load the parts, and make the settings and the limits agree on precision."""
    limits = _limits(options)
    given = {k: _imported(v) if k in ROLES else v for k, v in (settings or {}).items()}
    if clash := sorted(given.keys() & chosen.keys()):
        raise ConfigurationError(f"settings cannot name the {clash[0]}: the arguments choose it")
    with pinned(ssaref.Settings(dtype=limits.dtype, tolerance=limits.tolerance or None)):
        parts = ssaref.get_parts(**given | chosen)
    dtype, tolerance = parts.settings.dtype, parts.settings.tolerance or 0.0
    if limits.dtype == "float32" != dtype:
        raise ConfigurationError("the limits say float32 and the settings float64: give one dtype")
    return parts, {**options, "limits": replace(limits, dtype=dtype, tolerance=tolerance)}


def _takes_2d(law: str, subject: Subject, limits: Limits) -> bool:
    area = law.partition(".")[2]
    parts = [
        getattr(subject, role) for role in ("operator", "hankelizer") if area in (role, "pipeline")
    ]
    if parts[0] is None:
        return limits.max_ndim == 2
    return all(getattr(part, "max_ndim", 1) >= 2 for part in parts)


def _expected_failures(kind: str, options: Options) -> dict[str, tuple[list[str], str]]:
    """For each pattern, the laws that it names and its reason."""
    given = options.get("expected_failures") or {}
    if not isinstance(given, Mapping) or not all(isinstance(r, str) and r for r in given.values()):
        raise InputError("expected_failures needs a reason for each law: give {law: reason}")
    return {
        pattern: ([law.name for law in _laws.matching(kind, pattern)], reason)
        for pattern, reason in given.items()
    }


def _given_cases(cases: Iterable[Case], limits: Limits) -> list[Case]:
    listed = list(cases) if isinstance(cases, Iterable) else [cases]
    if not listed or not all(isinstance(case, Case) for case in listed):
        raise InputError("cases must list one or more Case(data, window, rank)")
    for case in listed:
        if not within(case, limits):
            raise InputError(f"{case!r:.80} is outside {limits}: change one of them")
    return [in_precision(case, limits.dtype) for case in listed]


def _check(kind: str, subject: Subject, name: str, call: str, options: Options) -> Report:
    for option in options.keys() - Options.__annotations__.keys():
        raise InputError(f"unknown option {option!r}: {suggest(option, Options.__annotations__)}")
    level = check_choice("level", options.get("level", "standard"), LEVELS)
    profile = check_choice("profile", options.get("profile", "quick"), list(PROFILES))
    seed, limits = check_integer("seed", options.get("seed", 0)), _limits(options)
    expected = _expected_failures(kind, options)
    given = None if (cases := options.get("cases")) is None else _given_cases(cases, limits)
    folder = None if (saved := options.get("saved")) is None else check_folder(saved)

    tallies = [Tally(law) for law in _laws.select(kind, options.get("laws"))]
    flat = [t for t in tallies if t.law.embedding != "series"]
    series_only = [t.law.name for t in flat if not _takes_2d(t.law.name, subject, limits)]
    run = Run(subject, level, limits, [t for t in tallies if t.law.name not in series_only])
    # One folder may serve several levels and precisions, so a case may not be this run's.
    replayed = [c for c in read_cases(folder) if run.trial(c).admits(c)] if folder else []
    for case in [*replayed, *(given or [])]:
        require_room(*case.matrix_shape)
    if given is None:
        half = limits.min_length // 2
        require_room(half, half, "lower min_length, or certify a result")
    # The verdict must not depend on whether the caller turns warnings into errors.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        run.test([in_precision(case, limits.dtype) for case in replayed], thinned=False)
        if given is not None:
            run.test(given, thinned=False)
        else:
            for embedding in dict.fromkeys(t.law.embedding for t in run.tallies):
                run.test(generate(embedding, profile, seed, level, limits), thinned=True)
        run.explain(shrinking=given is None)

    results = [
        verdict(t, run, call, generated=given is None, series_only=t.law.name in series_only)
        for t in tallies
    ]
    notes = _notes(run, bool(series_only), len(replayed))
    if not run.lost:  # A dead subject is never an expected failure.
        results = expect(results, expected)
    for result in results:
        if folder and result.failure and result.verdict == "fail":
            try:
                save_case(folder, result.failure.case, result.law)
            except OSError as error:
                notes.append(f"The case for {result.law} could not be saved: {error}")
    name = options.get("name") or name
    report = Report(name, level, tuple(results), limits, profile, seed, run.cases, tuple(notes))
    return report if given is None else replace(report, profile=None, seed=None)


def _notes(run: Run, series_only: bool, replayed: int) -> list[str]:
    notes = []
    if replayed:
        notes.append(f"Saved cases replayed first: {replayed}.")
    if series_only:
        notes.append("It takes single series only, which is valid: 2-D data were not tried.")
    if run.refusals:
        commonest = run.refusals.most_common(1)[0][0]
        notes.append(f"It refused {run.refusals.total()} cases, for example: {commonest:.200}")
    if run.lost:
        notes.append(f"The run was cut short: {run.lost}")
    return notes
