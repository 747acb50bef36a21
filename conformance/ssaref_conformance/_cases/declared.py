"""Limits as JSON, as a program's greeting and a file of vectors declare them."""

from dataclasses import asdict

from ssaref.errors import InputError
from ssaref.toolkit import suggest
from ssaref_conformance._cases.case import Limits
from ssaref_conformance._cases.options import Fields


def declared(limits: Limits) -> Fields:
    """The fields that differ from the default, which restricts nothing."""
    default = asdict(Limits())
    return {name: value for name, value in asdict(limits).items() if value != default[name]}


def read_limits(given: object, source: str) -> Limits:
    """Check the limits that `source` declares."""
    known = asdict(Limits())
    try:
        if not isinstance(given, dict):
            raise InputError(f'{given!r:.60} is no object: give one such as {{"max_rank": 10}}')
        for name in given.keys() - known.keys():
            raise InputError(f"{name!r:.60} is unknown: {suggest(name, known)}")
        return Limits(**given)
    except InputError as error:
        raise InputError(f"the limits in {source} are invalid: {error}") from None
