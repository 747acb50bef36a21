"""The one list of laws, which feeds the checks and the pytest route alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from ssaref.errors import InputError
from ssaref.toolkit import suggest
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Reading
from ssaref_conformance._laws import (
    applications,
    bases,
    capabilities,
    hankelizer,
    inputs,
    methods,
    operator,
    pipeline,
    sequences,
    svd,
)
from ssaref_conformance._laws.law import Check, Law, all_of


def _in_2d(name: str, part: str, *checks: Check) -> Iterable[Law]:
    """The laws are written for any embedding, so each 2-D kind gets one that gathers them."""
    for kind, ssa in (("channels", "multichannel SSA"), ("image", "2D-SSA")):
        statement, gate = f"The {name} laws hold for {ssa}.", part == "function"
        yield Law(f"{kind}.{name}", statement, all_of(*checks), part, kind, gate, corner=True)


def _of_a_part(part: str, laws: Sequence[Law], *in_2d: Check) -> list[Law]:
    checks = (law.check for law in laws if law.check is not operator.threads)
    return [*laws, sequences.LAWS[part], *_in_2d(part, part, *checks, *in_2d)]


def _malformed(t: Context) -> Reading:
    """Only a failure of form counts, or any answer would make a gathered law decided."""
    return found if (found := pipeline.form(t)) and found.failed else None


_OPERATOR = _of_a_part(
    "operator", operator.LAWS + capabilities.OPERATOR_LAWS, capabilities.symmetric
)
_SOLVER = [*svd.LAWS, sequences.LAWS["solver"], *capabilities.SOLVER_LAWS]
_HANKELIZER = _of_a_part("hankelizer", hankelizer.LAWS)
_PIPELINE = [*pipeline.ANSWER_LAWS, *pipeline.CALL_LAWS, sequences.LAWS["function"]]
_WHOLE = [_malformed, *(law.check for law in pipeline.ANSWER_LAWS[1:])]
_PIPELINE_2D = [
    *_in_2d(
        "pipeline", "function", *_WHOLE, svd.all_laws, pipeline.reversal, pipeline.transposition
    )
]

LAWS = {
    "operator": _OPERATOR,
    "solver": _SOLVER,
    "hankelizer": _HANKELIZER,
    "function": [*_PIPELINE, *svd.FACTOR_LAWS, *inputs.LAWS, *_PIPELINE_2D],
    "method": [
        *methods.LAWS,
        sequences.LAWS["method"],
        *(replace(law, part="method") for law in inputs.LAWS),
    ],
    "backend": [
        *_OPERATOR,
        *_SOLVER,
        *_HANKELIZER,
        *(law for law in _PIPELINE if law.check is not pipeline.reconstruction),
        Law(
            "pipeline.triples",
            "The svd laws hold on its own operator.",
            svd.all_laws,
            "function",
        ),
        *_PIPELINE_2D,
        *applications.LAWS,
        *bases.LAWS,
    ],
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
        return LAWS[kind]
    single = isinstance(patterns, str) or not isinstance(patterns, Iterable)
    patterns = [str(patterns)] if single else list(patterns)
    if not patterns:
        raise InputError("laws=[] would check nothing: name some laws, or leave it out")
    chosen = {law for pattern in patterns for law in matching(kind, pattern)}
    return [
        law
        for law in LAWS[kind]
        if law in chosen or any(law.reports(other.part, other.embedding) for other in chosen)
    ]
