"""The public checks: of a function, of a backend, and of one part."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import ssaref
from ssaref import Parts
from ssaref.errors import ConfigurationError, InputError
from ssaref.protocols import Backend
from ssaref.toolkit import check_choice, pinned
from ssaref_conformance._cases.case import answer_of
from ssaref_conformance._cases.limits import check_limits
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._judging.context import Subject
from ssaref_conformance._reports.report import Report
from ssaref_conformance._subjects.loading import import_path, load
from ssaref_conformance._subjects.run_check import CheckOptions, check

ROLES = ("operator", "solver", "hankelizer")


def check_function(
    function: Callable[..., Any] | str, *, call: str | None = None, **options: Unpack[CheckOptions]
) -> Report:
    """Judge ``function(series, window, rank)`` by whatever it returns.

    That may be components (rank, N), the reconstruction (N,), the singular values (rank,), a tuple
    of factors such as ``(U, sigma, Vt)``, or an `Answer` with any of those.
    Raising `ssaref.UnsupportedError` refuses a case. Any other exception is a failure.

    Parameters
    ----------
    function : callable or str
        The function, or ``"module:attribute"``. The current folder is searched first.
    level : {"standard", "strict"}
        "standard", the default, is what any sound method meets on ordinary magnitudes.
    profile : {"quick", "deep"}
        "quick" is the default. "deep" has eight times the short cases, and longer ones.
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
    reach : int, optional
        Try every long case up to this length, and none beyond. By default they go to 1,100
        points, and further for as long as the subject can afford them.
    inputs : {"plain", "any"}
        "any" requires that a function also takes integers, and strided, read-only and
        other-endian arrays. With "plain", the default, a fault there is only advice.
    method : str
        What the function computes, if not the "decomposition": "recurrent-forecast", "toeplitz" or
        another of those that the manual's page on methods lists.
    call : str, optional
        For a function that cannot be imported, the expression with which a snippet repeats this
        check. ``{options}`` in it stands for the keyword arguments.
    **options
        Those from `level` to `reach`, which every check takes, and the last two.

    Examples
    --------
    >>> def ssa(series, window, rank):
    ...     return ssaref.decompose(series - series.mean(), window, rank).components()
    >>> report = check_function(ssa, laws=["pipeline.components"])
    >>> report["pipeline.components"].failure.mistake
    'the data were centred; SSA takes them as they are'
    """
    found = load(function) if isinstance(function, str) else function
    if not callable(found):
        raise InputError(f"{function!r:.60} is not callable: give f(series, window, rank)")
    if call is not None and "{options}" not in call:
        raise InputError(f"call={call!r:.60} has no {{options}}: put it among the arguments")
    call = call or f"ssaref_conformance.check_function({_source(function)}, {{options}})"
    return check(
        "function", Subject(function=found, code=(found,)), _label(function), call, options
    )


def check_backend(
    backend: str | Backend,
    *,
    settings: Mapping[str, Any] | None = None,
    **options: Unpack[CheckOptions],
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

    own = {role: getattr(parts, role) for role in ROLES}
    subject = Subject(
        function=lambda *given: answer_of(ssaref.decompose(*given)), code=tuple(own.values()), **own
    )
    names = ", ".join(f"{role} {parts.names[role]}" for role in ROLES)
    name = f"backend {backend if isinstance(backend, str) else 'custom'} ({names})"
    with pinned(parts.settings):
        call = _call("check_backend", _source(backend), settings)
        return check("backend", subject, name, call, options)


def check_part(
    role: str,
    part: Callable[..., Any] | str,
    *,
    settings: Mapping[str, Any] | None = None,
    **options: Unpack[CheckOptions],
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
        subject = Subject(code=(getattr(parts, role),), **{role: getattr(parts, role)})
        return check(role, subject, f"{role} {_label(part)}", call, options)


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


def _prepare(
    chosen: Fields, settings: Mapping[str, Any] | None, options: CheckOptions
) -> tuple[Parts, CheckOptions]:
    """Load the parts, and make the settings and the limits agree on precision."""
    limits = check_limits(options.get("limits"))
    given = {k: _imported(v) if k in ROLES else v for k, v in (settings or {}).items()}
    if clash := sorted(given.keys() & chosen.keys()):
        raise ConfigurationError(f"settings cannot name the {clash[0]}: the arguments choose it")
    with pinned(ssaref.Settings(dtype=limits.dtype, tolerance=limits.tolerance or None)):
        parts = ssaref.get_parts(**given | chosen)
    dtype, tolerance = parts.settings.dtype, parts.settings.tolerance or 0.0
    if limits.dtype == "float32" != dtype:
        raise ConfigurationError("the limits say float32 and the settings float64: give one dtype")
    return parts, {**options, "limits": replace(limits, dtype=dtype, tolerance=tolerance)}
