"""The one list of laws, which feeds the checks and the pytest route alike."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from ssaref.errors import InputError
from ssaref.toolkit import suggest
from ssaref_conformance._laws import (
    applications,
    capabilities,
    continuation,
    hankelizer,
    heterogeneity,
    operator,
    pipeline,
    svd,
)
from ssaref_conformance._laws.law import Check, Law
from ssaref_conformance._trials.measure import Measure, worst
from ssaref_conformance._trials.trial import Trial


def _all_of(checks: Sequence[Check]) -> Check:
    def check(t: Trial) -> Measure | None:
        measures = [measure for each in checks if (measure := each(t)) is not None]
        return worst(measures) if measures else None

    return check


def _in_2d(name: str, checks: Sequence[Check], gate: bool = False) -> tuple[Law, ...]:
    """The laws are written for any embedding, so each 2-D kind gets one that gathers them."""
    return tuple(
        Law(f"{kind}.{name}", f"The {name} laws hold for {ssa}.", _all_of(checks), kind, gate)
        for kind, ssa in (("channels", "multichannel SSA"), ("image", "2D-SSA"))
    )


_PRODUCTS = (*operator.LAWS, *capabilities.OPERATOR_LAWS)
_OPERATOR = (
    *_PRODUCTS,
    *_in_2d("operator", [law.check for law in _PRODUCTS if law.check is not operator.threads]),
)
_SOLVER = (*svd.LAWS, *capabilities.SOLVER_LAWS)
_HANKELIZER = (*hankelizer.LAWS, *_in_2d("hankelizer", [law.check for law in hankelizer.LAWS]))
# The form law is left out because any answer would make the whole count as decided.
_WHOLE = [law.check for law in pipeline.ANSWER_LAWS[1:]]
_PIPELINE_2D = _in_2d(
    "pipeline", [*_WHOLE, pipeline.triples, pipeline.transposition, pipeline.reversal], gate=True
)

LAWS: dict[str, tuple[Law, ...]] = {
    "operator": _OPERATOR,
    "solver": _SOLVER,
    "hankelizer": _HANKELIZER,
    "function": (*pipeline.LAWS, *svd.FACTOR_LAWS, *_PIPELINE_2D),
    "backend": (
        *_OPERATOR,
        *_SOLVER,
        *_HANKELIZER,
        *pipeline.LAWS,
        Law("pipeline.triples", "The svd laws hold on its own operator.", pipeline.triples),
        *_PIPELINE_2D,
        *applications.LAWS,
        *heterogeneity.LAWS,
        *continuation.LAWS,
    ),
}


def matching(kind: str, pattern: str) -> list[Law]:
    """The laws with this name, which may hold a ``*``."""
    found = [law for law in LAWS[kind] if fnmatchcase(law.name, str(pattern))]
    if not found:
        names = [law.name for law in LAWS[kind]]
        raise InputError(f"this {kind} has no law {pattern!r}: {suggest(str(pattern), names)}")
    return found


def select(kind: str, patterns: Iterable[str] | None) -> list[Law]:
    """The chosen laws, with the law that would report an error in the call that they share."""
    if patterns is None:
        return list(LAWS[kind])
    single = isinstance(patterns, str) or not isinstance(patterns, Iterable)
    patterns = [str(patterns)] if single else list(patterns)
    if not patterns:
        raise InputError("laws=[] would check nothing: name some laws, or leave it out")
    names = {law.name for pattern in patterns for law in matching(kind, pattern)}
    for area in {name.partition(".")[0] for name in names} & {"svd", "pipeline"}:
        names.add("pipeline.form" if kind == "function" else f"{area}.form")
    return [law for law in LAWS[kind] if law.name in names]
