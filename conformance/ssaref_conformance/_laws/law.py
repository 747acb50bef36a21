"""What a law is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec, TypeAlias

from ssaref_conformance._judging.context import Context, NoAnswer
from ssaref_conformance._judging.measure import Reading, worst

Check: TypeAlias = Callable[[Context], Reading]
Measures: TypeAlias = Iterator[Reading]
P = ParamSpec("P")

# From this length on, a law that only relates one call to another is not worth the second call.
LONG = 1000
# Up to this length, a law can afford many decompositions of one case.
MEDIUM = 120


@dataclass(frozen=True)
class Law:
    """A named statement, and the function that measures it on one case.

    Attributes
    ----------
    embedding : str
        The kind of case it takes.
    gate : bool
        It reports errors in the call that the other laws on its part share.
    corner : bool
        It concerns a corner of the input that a subject may refuse as a whole.
    needs : str
        What it takes that a subject need not have, as the reason for skipping it.
    stride : int
        A costly law takes only every so-many generated cases, and few of the long ones.
    advice : bool
        Unless the caller asks for every kind of array, a failure is only advice.
    local : bool
        It concerns memory that the subject shares with its caller, so a program cannot break it.
    part : {"operator", "solver", "hankelizer", "function", "method", "analysis"}
        What it calls.
    """

    name: str
    statement: str
    check: Check
    embedding: str = "series"
    gate: bool = False
    corner: bool = False
    needs: str = ""
    stride: int = 1
    advice: bool = False
    local: bool = False
    part: str = "analysis"


def gathered(measures: Callable[P, Measures]) -> Callable[P, Reading]:
    """From a generator of measures to a check that gives the worst of them."""
    return wraps(measures)(lambda *arguments, **keywords: worst(measures(*arguments, **keywords)))


def all_of(checks: Sequence[Check]) -> Check:
    """One check that gives the worst of several."""
    return lambda t: worst(check(t) for check in checks)


def answers_rightly(check: Check, t: Context) -> bool:
    """Whether a check applies and passes, for a law that only builds on that."""
    try:
        return (measure := check(t)) is not None and measure.ratio <= 1
    except NoAnswer:
        return False
