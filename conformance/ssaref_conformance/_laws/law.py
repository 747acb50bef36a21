"""What a law is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ssaref_conformance._trials.measure import Measure, worst
from ssaref_conformance._trials.trial import NoAnswer, Trial

# None says that the law has nothing to say about this case.
Check: TypeAlias = Callable[[Trial], Measure | None]

# From this length on, a law that only relates one call to another is not worth the second call.
LONG = 1000
# Up to this length, a law can afford many decompositions of one case.
MEDIUM = 120
# The arguments that make an application its own oracle.
DIRECT: dict[str, Any] = {"algorithm": "direct", "backend": "reference", "dtype": "float64"}


@dataclass(frozen=True)
class Law:
    """A named statement, and the function that measures it on one case.

    Attributes
    ----------
    embedding : str
        The kind of case it takes.
    gate : bool
        It reports errors in the call that the other laws share.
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


def answers_rightly(check: Check, t: Trial) -> bool:
    """Whether a check applies and passes, for a law that only builds on that."""
    try:
        return (measure := check(t)) is not None and measure.ratio <= 1
    except NoAnswer:
        return False


def all_of(checks: Sequence[Check]) -> Check:
    """One check that gives the worst of several."""

    def check(t: Trial) -> Measure | None:
        measures = [measure for each in checks if (measure := each(t)) is not None]
        return worst(measures) if measures else None

    return check
