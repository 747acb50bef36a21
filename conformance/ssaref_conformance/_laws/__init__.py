"""The one list of laws, which feeds the checks and the pytest route alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from ssaref.errors import InputError
from ssaref.toolkit import suggest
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


def _on(part: str, *laws: Law) -> tuple[Law, ...]:
    return tuple(replace(law, part=part) for law in laws)


def _in_2d(name: str, checks: Sequence[Check], gate: bool = False) -> Iterable[Law]:
    """The laws are written for any embedding, so each 2-D kind gets one that gathers them."""
    for kind, ssa in (("channels", "multichannel SSA"), ("image", "2D-SSA")):
        statement = f"The {name} laws hold for {ssa}."
        yield Law(f"{kind}.{name}", statement, all_of(checks), kind, gate, corner=True)


_PRODUCTS = (*operator.LAWS, *capabilities.OPERATOR_LAWS)
_PRODUCTS_2D = [law.check for law in _PRODUCTS if law.check is not operator.threads]
_OPERATOR = _on(
    "operator",
    *_PRODUCTS,
    sequences.LAWS["operator"],
    *_in_2d("operator", [*_PRODUCTS_2D, capabilities.symmetric]),
)
_SOLVER = _on("solver", *svd.LAWS, sequences.LAWS["solver"], *capabilities.SOLVER_LAWS)
_HANKELIZER = _on(
    "hankelizer",
    *hankelizer.LAWS,
    sequences.LAWS["hankelizer"],
    *_in_2d("hankelizer", [law.check for law in hankelizer.LAWS]),
)
# The form law is left out because any answer would make the whole count as decided.
_WHOLE = [law.check for law in pipeline.ANSWER_LAWS[1:]]
_PIPELINE_2D = tuple(
    _in_2d("pipeline", [*_WHOLE, pipeline.triples, pipeline.reversal, pipeline.transposition], True)
)
_PIPELINE = (*pipeline.LAWS, sequences.LAWS["function"])

LAWS: dict[str, tuple[Law, ...]] = {
    "operator": _OPERATOR,
    "solver": _SOLVER,
    "hankelizer": _HANKELIZER,
    "function": _on("function", *_PIPELINE, *svd.FACTOR_LAWS, *inputs.LAWS, *_PIPELINE_2D),
    "method": _on("method", *methods.LAWS, sequences.LAWS["method"], *inputs.LAWS),
    "backend": (
        *_OPERATOR,
        *_SOLVER,
        *_HANKELIZER,
        *_on(
            "function",
            *(law for law in _PIPELINE if law.check is not pipeline.reconstruction),
            Law("pipeline.triples", "The svd laws hold on its own operator.", pipeline.triples),
            *_PIPELINE_2D,
        ),
        *applications.LAWS,
        *bases.LAWS,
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
    chosen = {law for pattern in patterns for law in matching(kind, pattern)}
    calls = {(law.part, law.embedding) for law in chosen}
    return [
        law
        for law in LAWS[kind]
        if law in chosen or (law.gate and (law.part, law.embedding) in calls)
    ]
