"""A law's reading on one case: the worst ratio of an error to its bound."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ssaref.errors import UnsupportedError
from ssaref.protocols import Array
from ssaref_conformance._cases.case import Case

# A comparison decides something only if its bound is this many times under what it compares.
SHARPNESS = 10


class Inapplicable(Exception):
    """A law has nothing to say: the case does not determine a result, or the answer lacks it."""


def assume(condition: object) -> None:
    """Give a case up unless this holds, as Hypothesis does."""
    if not condition:
        raise Inapplicable


@dataclass(frozen=True, eq=False)
class Measure:
    """A ratio of at most 1 passes. `decided` says that a wrong answer could have failed.

    `exact` says that no bound was involved, so the measure tells nothing of accuracy.
    `proportional` says that the bound follows the backward error, as it does not inside a tie.
    `case` is the input that failed, where a law went on from its own case to another.
    """

    ratio: float
    decided: bool
    what: str
    expected: Array | None = None
    actual: Array | None = None
    exact: bool = False
    proportional: bool = True
    case: Case | None = None

    @property
    def failed(self) -> bool:
        return self.ratio > 1


# None says that a law has nothing to say about a case.
Reading: TypeAlias = Measure | None

UNDECIDED = Measure(0.0, False, "nothing is determined here")


def compare(
    what: str | Callable[[int], str],
    actual: Any,
    expected: Any,
    bound: Any,
    *,
    unit: float = 1.0,
    size: Any = None,
) -> Measure:
    """Compare entry by entry.

    If `what` is a function it names each row, and only the worst row is kept. `unit` restores the
    caller's scale. `size` stands for the expected magnitudes where those say nothing.
    """
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    if not actual.size:
        return UNDECIDED
    error = np.abs(actual - expected)
    ratios = np.where((error == 0) | np.isposinf(bound), 0, error / bound)
    ratios = np.where(np.isnan(ratios), np.inf, ratios)
    decided = bool(np.any(SHARPNESS * bound < np.abs(expected if size is None else size)))
    if callable(what):
        row = int(np.unravel_index(ratios.argmax(), ratios.shape)[0])
        what, actual, expected = what(row), actual[row], expected[row]
    return Measure(float(ratios.max()), decided, what, expected * unit, actual * unit)


def identical(what: str, actual: Any, expected: Any) -> Measure:
    """Demand the very same numbers."""
    same = np.array_equal(actual, expected, equal_nan=True)
    return replace(holds(same, what), expected=np.array(expected), actual=np.array(actual))


def holds(condition: bool, complaint: str) -> Measure:
    """A law that is either kept or broken."""
    return Measure(0.0 if condition else math.inf, True, complaint, exact=True)


def worst(measures: Iterable[Reading]) -> Reading:
    """The first failure, or else the largest ratio, which decides if any of them did.

    Give the measures lazily. Then nothing that the subject does later, such as a refusal, can erase
    what it has already answered.
    """
    seen: list[Measure] = []
    try:
        for measure in filter(None, measures):
            if measure.failed:
                return measure
            seen.append(measure)
    except Inapplicable:
        pass
    except UnsupportedError:
        if not seen:
            raise
    if not seen:
        return None
    return replace(max(seen, key=lambda m: m.ratio), decided=any(m.decided for m in seen))


def prefixed(words: str, measure: Reading) -> Reading:
    """The same reading, with words that say where it was taken."""
    return measure and replace(measure, what=f"{words}: {measure.what}")
