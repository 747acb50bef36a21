"""A case of any length, held as the few names and numbers from which it is made."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape
from ssaref.toolkit import check_choice, check_embedding, check_integer, require_memory
from ssaref_conformance._cases.case import Case, made_by
from ssaref_conformance._cases.edits import EDITS
from ssaref_conformance._cases.families import FAMILIES, Axis
from ssaref_conformance._cases.options import cropped

# Data with no exponent keep their own magnitude, if it lies between these.
_ORDINARY = (1e-3, 1e9)


def axes(name: str, value: Any) -> Shape:
    """A length, or one for each axis, as a tuple."""
    given = value if isinstance(value, list | tuple) else [value]
    return tuple(check_integer(name, length, 1) for length in given)


@dataclass(frozen=True, repr=False)
class Recipe:
    """A case as a family, edits, a shape and a unit. Other sizes with the same seed give like data.

    Attributes
    ----------
    family : str
        A name from `strategies.FAMILIES`.
    size, window : int or (int, int)
        The length of the data, and of the window.
    rank, seed : int
    period : int or (int, int), optional
        The data repeat after so many points. By default they never do.
    exponent : int, optional
        The data are scaled so that their largest magnitude is this power of ten.
    edits : dict, optional
        The amount of each of some `strategies.EDITS`, which are applied in this order.
    options : dict, optional
        What a method takes besides, as for `Case`.

    Examples
    --------
    >>> Recipe("seasons", 100_000, 50_000, 8, edits={"trend": 5, "spike": 100}).case().matrix_shape
    (50000, 50001)
    """

    family: str
    size: Any
    window: Any
    rank: int
    seed: int = 0
    period: Any = None
    exponent: int | None = None
    edits: Any = None
    options: Any = None

    def __post_init__(self) -> None:
        check_choice("family", self.family, list(FAMILIES))
        check_integer("seed", self.seed, 0)
        given = vars(self)
        for name in ("size", "window", "period")[: 2 if self.period is None else 3]:
            lengths = axes(name, given[name])
            given[name] = lengths[0] if len(lengths) == 1 else lengths
        shape = axes("size", self.size)
        if len(shape) not in (1, 2):
            raise InputError(f"size={self.size!r:.60} is invalid: give one length, or two")
        check_embedding(shape, self.window, self.rank)
        if len(axes("period", self.period or shape)) != len(shape):
            raise InputError(f"period={self.period!r:.60} does not fit size={self.size}")
        if self.exponent is not None and abs(check_integer("exponent", self.exponent)) > 300:
            raise InputError(f"exponent={self.exponent} is invalid: choose -300 to 300")
        for name in ("edits", "options"):
            if not isinstance(value := given[name] or {}, dict):
                raise InputError(f"{name}={value!r:.60} is invalid: give a dict")
            given[name] = dict(value)
        for name, amount in self.edits.items():
            check_choice("edit", name, list(EDITS))
            if not isinstance(amount, int | float) or not 1e-30 <= amount <= 1e30:
                raise InputError(f"{name}={amount!r:.60} is invalid: choose 1e-30 to 1e30")

    def __hash__(self) -> int:
        return hash((self.family, self.size, self.window, self.rank, self.seed))

    def case(self) -> Case:
        """Make the data."""
        shape, period = axes("size", self.size), axes("period", self.period or self.size)
        points = max(math.prod(shape), math.prod(period))
        require_memory(64 * points, f"a case of {points:,} points", "choose a smaller size")
        data = self._series(0, self.seed)
        if len(shape) == 2 and self.seed % 2:  # An outer product keeps ranks and ties.
            data = np.outer(data, self._series(1, self.seed + 1))
        elif len(shape) == 2:
            columns = [self._series(0, self.seed + j) for j in range(min(period[1], shape[1]))]
            data = np.resize(columns, shape[::-1]).T
        peak = abs(data).max()
        if peak and (self.exponent is not None or not _ORDINARY[0] <= peak <= _ORDINARY[1]):
            scaled = data / peak * 10.0 ** (self.exponent or 0)
            # Whole numbers that are scaled up stay whole.
            data = scaled if np.any(data % 1) or abs(scaled).max() < peak else np.round(scaled)
        return made_by(self, Case(data, self.window, self.rank, **cropped(self.options, shape[0])))

    def _series(self, axis: int, seed: int) -> Array:
        N, L = axes("size", self.size)[axis], (*axes("window", self.window), 1)[axis]
        sizes = N, L, self.rank, self.period and axes("period", self.period)[axis]
        x = FAMILIES[self.family](Axis(seed, *sizes))
        for name, amount in self.edits.items():
            # Each edit has random numbers of its own, so that leaving one out changes no other.
            x = EDITS[name].apply(Axis(seed + sum(name.encode()), *sizes), x, amount)
        return np.resize(x + 0.0, N)  # Adding zero turns -0.0 into 0.0.

    def __repr__(self) -> str:
        _, *given = vars(self).items()
        listed = ", ".join(f"{name}={value}" for name, value in given if value not in (None, {}))
        return f"Recipe({self.family!r}, {listed})"


def points(recipe: Recipe) -> int:
    """How many points its data have."""
    return math.prod(axes("size", recipe.size))
