"""The one source of choices for every generator of cases.

``pick(low, high)`` gives an integer in that closed range. Hypothesis supplies it for the
strategies, and a seeded generator for the sweep. A lower pick always gives something simpler, which
is what lets Hypothesis shrink.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

Pick: TypeAlias = Callable[[int, int], int]
T = TypeVar("T")


def picker(draw: Callable[[Any], int]) -> Pick:
    """Picks from Hypothesis, two digits at a time.

    It mixes in integers of 100 or more that it finds in the user's modules. Drawing digits keeps a
    seeded run the same whatever has been imported.
    """
    from hypothesis.strategies import integers

    def pick(low: int, high: int) -> int:
        if (span := high - low) < 100:
            return low + draw(integers(0, span))
        return low + (100 * pick(0, span // 100) + pick(0, 99)) % (span + 1)

    return pick


def choose(pick: Pick, options: Sequence[T]) -> T:
    """One of the options; the first is the simplest."""
    return options[pick(0, len(options) - 1)]


def log_uniform(pick: Pick, low: float, high: float) -> float:
    """One of a hundred numbers in geometric progression."""
    return float(low * (high / low) ** (pick(0, 99) / 99))


def count(pick: Pick, low: int, high: int) -> int:
    """A positive integer, as likely in one octave as in another."""
    return round(log_uniform(pick, low, max(low, high)))
