"""A scale from logs to the data's own, on which they are most regular (Box and Cox 1964)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ssaref.protocols import Array

_POWERS = np.linspace(0, 1, 11)
_DOUBTS = 32 * (_POWERS - 0.5) ** 2  # A short series says little, and the root is the safe guess.
_FLOOR = 1e-3  # Of the least value, for a forecast of positive data.


@dataclass(frozen=True)
class Power:
    """Takes x to a `power` of (x + shift) / middle. Data with a negative value stay as they are."""

    power: float
    shift: float = 0
    middle: float | None = None
    floor: float = -np.inf
    least: float = 0

    @classmethod
    def of(cls, x: Array, lag: int) -> Self:
        """The mean of the powers, weighed by how well each lets a season of `lag` be foretold."""
        from scipy.special import boxcox, softmax

        if x.min() < 0 or not x.any() or len(x) <= lag:
            return cls(1, floor=-np.inf if x.min() < 0 else 0)
        shift = 0 if x.min() > 0 else float(x.mean()) / 10
        middle = float(np.exp(np.log(x + shift).mean()))
        scaled = boxcox((x + shift) / middle, _POWERS[:, None])
        # Powers that rounding alone tells apart are as good as each other.
        losses = _surprise(scaled, lag) + 1e-12 * np.abs(scaled).max() + np.finfo(float).tiny
        support = -(len(x) - lag) / 2 * np.log(losses) - _DOUBTS
        # Near logs, a run of zeros would rule the choice.
        mean = softmax(np.where((0.5 if shift else 0) <= _POWERS, support, -np.inf)) @ _POWERS
        power, least = round(float(mean), 1), float(x.min())
        return cls(power, shift, middle if power < 1 else None, _FLOOR * least, least)

    def forward(self, x: Array) -> Array:
        from scipy.special import boxcox

        if self.middle is None:
            return x
        # Under the least of the data, where only an outlier lies, the scale goes on as a line.
        ratios = (x + self.shift) / self.middle
        inside = np.maximum(ratios, (self.least + self.shift) / self.middle)
        y: Array = boxcox(inside, self.power) + (ratios - inside) * inside ** (self.power - 1)
        return y * self.middle

    @property
    def zero(self) -> float:
        """Where the data's own zero lies on the scale."""
        if self.middle is None:
            return 0
        return -self.middle / self.power if self.power else -np.inf

    def back(self, y: Array) -> Array:
        from scipy.special import inv_boxcox

        if self.middle is None:
            return np.maximum(y, self.floor)
        # The scale ends where x + shift is 0, and has NaN beyond.
        x: Array = np.fmax(
            inv_boxcox(y / self.middle, self.power) * self.middle - self.shift, self.floor
        )
        return x

    def __str__(self) -> str:
        names = {0.0: "logs", 0.5: "square roots", 1.0: "the data as they are"}
        return names.get(self.power, f"the data to the power {self.power:g}")


def _surprise(rows: Array, lag: int) -> Array:
    """Each row's mean error as a random walk over `lag` steps, or as a line and a fixed season."""
    changes = rows[:, lag:] - rows[:, :-lag]
    walk: Array = np.abs(changes - np.median(changes, axis=1, keepdims=True)).mean(axis=1)
    if (count := rows.shape[1] // lag) < 3:
        return walk
    cycles = rows[:, -count * lag :].reshape(len(rows), count, lag)
    cycles = cycles - cycles.mean(axis=1, keepdims=True)
    time = np.arange(count) - (count - 1) / 2
    cycles -= np.outer(cycles.mean(axis=2) @ time / (time @ time), time)[..., None]
    line: Array = np.abs(cycles).mean(axis=(1, 2)) * count / (count - 1)
    return np.where(line < walk, line, walk)
