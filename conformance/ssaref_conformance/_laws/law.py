"""What a law is, and how one is declared."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, ParamSpec, TypeAlias

from ssaref_conformance._judging.context import Context, NoAnswer
from ssaref_conformance._judging.measure import Inapplicable, Reading, worst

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
    part : {"operator", "solver", "hankelizer", "function", "method", "analysis"}
        What it calls.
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
    """

    name: str
    statement: str
    check: Check
    part: str
    embedding: str = "series"
    gate: bool = False
    corner: bool = False
    needs: str = ""
    stride: int = 1
    advice: bool = False
    local: bool = False

    def reports(self, part: str, embedding: str) -> bool:
        """Whether it is the gate for that kind of call."""
        return self.gate and (self.part, self.embedding) == (part, embedding)


def gathered(measures: Callable[P, Reading | Measures]) -> Callable[P, Reading]:
    """A check that gives the worst of what a function returns or yields, if that applies."""

    @wraps(measures)
    def check(*arguments: P.args, **keywords: P.kwargs) -> Reading:
        with suppress(Inapplicable):
            found = measures(*arguments, **keywords)
            return worst(found) if isinstance(found, Iterator) else found
        return None

    return check


def all_of(*checks: Check) -> Check:
    """One check that gives the worst of several."""
    return lambda t: worst(check(t) for check in checks)


class Laws(list[Law]):
    """The laws of one area. As a decorator, it adds the law that is named after a function."""

    def __init__(self, area: str, part: str | None = None, **flags: Any) -> None:
        self._area, self._law = area, partial(Law, part=part or area, **flags)

    def __call__(self, statement: str, **flags: Any) -> Callable[[Any], Check]:
        def add(measures: Any) -> Check:
            name = f"{self._area}.{measures.__name__.replace('_', '-')}"
            self.append(
                law := self._law(name=name, statement=statement, check=gathered(measures), **flags)
            )
            return law.check

        return add


def assume_right(check: Check, t: Context) -> None:
    """A law that builds on a right answer leaves a wrong one to the others."""
    with suppress(NoAnswer):
        if (measure := check(t)) and not measure.failed:
            return
    raise Inapplicable
