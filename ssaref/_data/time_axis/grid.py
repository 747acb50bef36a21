"""An even grid, and how rising numbers are placed on one: exactly, or up to their rounding."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ssaref._data.geometry import Integers
from ssaref.errors import InputError

DAY = 86_400
YEAR = 365.2425 * DAY

# Times printed with few digits miss their grid by up to this fraction of a step.
ROUNDING = 0.05
# Fewer labels cannot show that steps of two lengths are one step, rounded.
_FEWEST_ROUNDED = 10


@dataclass(frozen=True)
class Spacing:
    """An even grid, and the place of each label on it.

    Attributes
    ----------
    positions : array of int
        Rising from 0. A jump marks absent labels.
    label : callable
        From positions, which may lie past the end, to their labels.
    description : str
    freq : str or None
        The grid's name in pandas, if it has one.
    seconds : float
        The mean length of a step, or 0 if the labels are numbers.
    week : int
        The days in a working week, or 0 if there are no days off.
    holiday : int
        Up to this many absent labels in a row are a holiday, and no gap.
    """

    positions: Integers
    label: Callable[[Integers], pd.Index]
    description: str
    freq: str | None = None
    seconds: float = 0
    week: int = 0
    holiday: int = 0

    @property
    def size(self) -> int:
        """How many labels the grid has, from the first that was given to the last."""
        return int(self.positions[-1]) + 1

    def gaps(self) -> tuple[Integers, Integers]:
        """The rows that follow a gap, and how many labels each gap lacks. Holidays are left out."""
        if self.size == len(self.positions):
            return self.positions[:0], self.positions[:0]
        lengths = np.diff(self.positions) - 1
        before = np.flatnonzero(lengths > self.holiday)
        return before + 1, lengths[before]


class UnevenError(InputError):
    """The label at `position` is off the grid that the others lie on."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def whole_steps(ticks: Integers) -> tuple[Integers, int]:
    """The positions of whole numbers that lie exactly on a grid, and its step."""
    steps = np.diff(ticks)
    if (least := int(steps.min())) == steps.max():
        return np.arange(len(ticks)), least
    sizes, counts = np.unique(steps, return_counts=True)
    step = int(sizes[counts.argmax()])
    # In a short series the gaps can outnumber the plain steps.
    if not (sizes % least).any() and steps.mean() <= 1.75 * least:
        step = least
    if (off := steps % step).any():
        raise UnevenError(int(np.flatnonzero(off)[0]) + 1)
    return np.append(0, (steps // step).cumsum()), step


def rounded_steps(offsets: NDArray[np.float64], grain: float) -> tuple[Integers, float, float]:
    """The positions, origin and step of numbers from 0 that were rounded to multiples of `grain`.

    A step of 1/300 s, written in milliseconds, comes out as 3, 4, 3, 3, 4, 3.
    """
    steps = np.diff(offsets)
    ratios = steps / np.quantile(steps, 0.5, method="lower")
    if (huge := ~(ratios < 2**40)).any():
        raise UnevenError(int(huge.argmax()) + 1)
    # The median of rounded steps is biased, so long gaps are measured with their mean.
    singles = steps[np.abs(ratios - 1) < 0.55]
    ratios = steps / singles.mean()
    multiples = np.rint(ratios).clip(1).astype(np.int64)
    positions = np.append(0, multiples.cumsum())
    step = float(offsets[-1] / positions[-1])
    misses, slack = offsets / step - positions, ROUNDING
    if len(offsets) >= _FEWEST_ROUNDED and np.ptp(singles) < 1.5 * grain and 2 * grain < step:
        slack = max(slack, grain / step)
    if np.abs(misses).max() > slack:
        errors = np.abs(ratios - multiples)
        raise UnevenError(int(np.argmax(errors >= errors.max() / 2)) + 1)
    # The line through the two ends has their rounding in it, which least squares averages away.
    centred = positions - positions.mean()
    tilt = float(np.sum(centred * misses) / np.sum(centred * centred))
    return positions, float(misses.mean() - tilt * positions.mean()) * step, (1 + tilt) * step
