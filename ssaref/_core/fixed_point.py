"""Fixed-point iteration: a step is repeated so many times, or until its result stays as it is."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

from ssaref._runtime.progress import progress_of
from ssaref._settings.settings import Settings
from ssaref.errors import ConvergenceError, mention

T = TypeVar("T")

MOST = 5000
_OF_RANGE = 1e-10  # A change under this share of the range of the data counts as none.
# Steps with no new least change, after which what is left is rounding, or will never go.
_PATIENCE, _STALLED = 10, 300
_RATE_STEPS = 100  # Over which the rate of convergence is taken.


def iterate(
    steps: Iterator[tuple[T, float]],
    iterations: int | None,
    spread: float,
    rounding: float,
    what: str,
    remedy: str,
    settings: Settings,
) -> T:
    """The result of the last step. Each comes with the most that it changed a point.

    The data have the range `spread`, and changes under `rounding` may never get smaller.
    """
    enough, least, waited = _enough(spread, settings), math.inf, 0
    with progress_of(settings, what, "iterations", iterations) as advance:
        for done, (result, change) in enumerate(islice(steps, iterations or MOST), 1):
            advance(1)
            least, waited = (change, 0) if change < least else (least, waited + 1)
            settled = change <= enough or (change <= rounding and waited >= _PATIENCE)
            if done == iterations or (settled and not iterations):
                return result
            if waited >= _STALLED and not iterations:
                break
    raise ConvergenceError(
        f"{what} had not settled after {done:,} iterations, of which the last changed a point by "
        f"{change / (spread or 1):.2g} of the range: "
        + remedy
        + mention("iterations", text=", or give iterations")
    )


def is_hopeless(changes: list[float], spread: float, settings: Settings) -> bool:
    """Whether changes that went on shrinking at their latest rate would not settle in time."""
    if len(changes) <= _RATE_STEPS:
        return False
    rate = min(changes[-1] / changes[-1 - _RATE_STEPS], 1)
    left = max(MOST - _STALLED - len(changes), 0)
    return bool(changes[-1] * rate ** (left / _RATE_STEPS) > _enough(spread, settings))


def _enough(spread: float, settings: Settings) -> float:
    return spread * max(_OF_RANGE, settings.tolerance or 0)
