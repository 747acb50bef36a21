"""The one list of laws, which feeds the checks and the pytest route alike."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from ssaref.errors import InputError
from ssaref.toolkit import suggest
from ssaref_conformance._laws import (
    applications,
    bases,
    capabilities,
    continuation,
    hankelizer,
    heterogeneity,
    inputs,
    methods,
    operator,
    pipeline,
    sequences,
    svd,
)
from ssaref_conformance._laws.law import Check, Law, all_of


def _in_2d(name: str, checks: Sequence[Check], gate: bool = False) -> tuple[Law, ...]:
    """The laws are written for any embedding, so each 2-D kind gets one that gathers them."""
    return tuple(
        Law(f"{kind}.{name}", f"The {name} laws hold for {ssa}.", all_of(checks), kind, gate)
        for kind, ssa in (("channels", "multichannel SSA"), ("image", "2D-SSA"))
    )


_PRODUCTS = (*operator.LAWS, *capabilities.OPERATOR_LAWS)
_PRODUCTS_2D = [law.check for law in _PRODUCTS if law.check is not operator.threads]
_OPERATOR = (
    *_PRODUCTS,
    sequences.OPERATOR,
    *_in_2d("operator", [*_PRODUCTS_2D, capabilities.symmetric]),
)
_SOLVER = (*svd.LAWS, sequences.SOLVER, *capabilities.SOLVER_LAWS)
_HANKELIZER = (
    *hankelizer.LAWS,
    sequences.HANKELIZER,
    *_in_2d("hankelizer", [law.check for law in hankelizer.LAWS]),
)
# The form law is left out because any answer would make the whole count as decided.
_WHOLE = [law.check for law in pipeline.ANSWER_LAWS[1:]]
_PIPELINE_2D = _in_2d(
    "pipeline", [*_WHOLE, pipeline.triples, pipeline.transposition, pipeline.reversal], gate=True
)

LAWS: dict[str, tuple[Law, ...]] = {
    "operator": _OPERATOR,
    "solver": _SOLVER,
    "hankelizer": _HANKELIZER,
    "function": (*pipeline.LAWS, sequences.FUNCTION, *svd.FACTOR_LAWS, *inputs.LAWS, *_PIPELINE_2D),
    "method": (*methods.LAWS, sequences.METHOD, *inputs.LAWS),
    "backend": (
        *_OPERATOR,
        *_SOLVER,
        *_HANKELIZER,
        *(law for law in pipeline.LAWS if law.check is not pipeline.reconstruction),
        sequences.FUNCTION,
        Law("pipeline.triples", "The svd laws hold on its own operator.", pipeline.triples),
        *_PIPELINE_2D,
        *applications.LAWS,
        *heterogeneity.LAWS,
        *continuation.LAWS,
        *bases.LAWS,
        methods.FAMILY,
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
    shared = {"function": "pipeline", "method": "method"}.get(kind)
    for area in {name.partition(".")[0] for name in names} & {
        "svd",
        "pipeline",
        "inputs",
        "method",
    }:
        names.add(f"{shared or area}.form")
    return [law for law in LAWS[kind] if law.name in names]
