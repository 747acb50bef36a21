"""A law's reading on one case: the worst ratio of an error to its bound."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssaref.protocols import Array

# A comparison decides something only if its bound is this many times under what it compares.
SHARPNESS = 10


@dataclass(frozen=True, eq=False)
class Measure:
    """A ratio of at most 1 passes. `decided` says that a wrong answer could have failed.

    `exact` says that no bound was involved, so the measure tells nothing of accuracy.
    `secondary` says that the failure may only repeat that of another law.
    """

    ratio: float
    decided: bool
    what: str
    expected: Array | None = None
    actual: Array | None = None
    exact: bool = False
    secondary: bool = False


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


def worst(measures: Iterable[Measure]) -> Measure:
    """The largest ratio, which decides if any of them did."""
    listed = [*measures, UNDECIDED]
    return replace(max(listed, key=lambda m: m.ratio), decided=any(m.decided for m in listed))
