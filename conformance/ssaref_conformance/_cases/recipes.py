"""Long cases, each held as the few numbers from which it is made.

The data repeat one period of a few hundred points. Their matrix then folds into a small one with
the same singular values, so the reference decomposes it at any length. The period is built from
its spectrum, which sets the spectrum of the matrix: each harmonic gives a pair of values.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape
from ssaref.toolkit import check_choice, check_embedding, check_integer, require_memory
from ssaref_conformance._cases.case import Case, made_by

# One period of data, from a generator, the period's shape and the rank that will be asked for.
Block: TypeAlias = Callable[[np.random.Generator, Shape, int], Array]


def _harmonics(rng: np.random.Generator, shape: Shape, heights: Array) -> Array:
    """A sum of sinusoids with these heights, at distinct frequencies that divide the period."""
    spectrum = np.zeros(shape, complex)
    cells = spectrum[1 : (shape[0] + 1) // 2].reshape(-1)
    places = rng.permutation(len(cells))[: len(heights)]
    cells[places] = heights[: len(places)] * np.exp(2j * np.pi * rng.random(len(places)))
    return np.fft.ifftn(spectrum, norm="forward").real


def _noise(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    return rng.standard_normal(shape)


def _integers(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    return np.round(3 * rng.standard_normal(shape))


def _random_walk(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    return rng.standard_normal(shape).cumsum(axis=0)


def _finite_rank(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    waves = _harmonics(rng, shape, 1 / np.arange(1, rank // 2 + 1))
    waves += 0.75 * (rank % 2)
    return waves


def _low_rank(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    return _finite_rank(rng, shape, max(1, rank // 2))


def _signal_and_noise(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    noise: Array = 0.1 ** rng.uniform(0.5, 2) * rng.standard_normal(shape)
    return _finite_rank(rng, shape, rank) + noise


def _graded(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    """The last value asked for is about 1e-4 of the first, and the others fall on."""
    # The highest frequency has a bin of its own in a real transform. With the mean that it brings,
    # it takes the place of one pair of values.
    even = shape[0] % 2 == 0
    step = 0.1 ** (rng.uniform(3.5, 4.5) / max(1, (rank - 1) // 2 - even))
    waves = _harmonics(rng, shape, step ** np.arange(rank + 1))
    waves[::2] += 0.6 * even
    return waves


def _flat(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    count = math.prod(shape)
    heights = 1 - rng.uniform(0.5, 1) * np.arange(count) / count
    return _harmonics(rng, shape, heights / math.sqrt(count))


def _ties(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    """Up to three pairs of values are equal where the period divides L and K."""
    copies = rng.choice([1, 1, 2, 3])
    return _harmonics(rng, shape, 1 / (1 + np.arange(math.prod(shape)) // copies))


def _offset(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    offset = rng.choice([1, -1]) * 10.0 ** int(rng.integers(3, 7))
    return np.asarray(offset + _signal_and_noise(rng, shape, rank))


def _impulses(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    count = math.prod(shape)
    return np.eye(1, count, int(rng.integers(count))).reshape(shape)


def _constant(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    return np.full(shape, rng.choice([1.0, -1.0, 3.0, 0.1, -700.7]))


def _zero(rng: np.random.Generator, shape: Shape, rank: int) -> Array:
    return np.zeros(shape)


LONG_FAMILIES: dict[str, Block] = {
    "noise": _noise,
    "integers": _integers,
    "random walk": _random_walk,
    "finite rank": _finite_rank,
    "low rank": _low_rank,
    "signal and noise": _signal_and_noise,
    "graded": _graded,
    "flat": _flat,
    "ties": _ties,
    "offset": _offset,
    "impulses": _impulses,
    "constant": _constant,
    "zero": _zero,
    "tiny": _signal_and_noise,  # The exponent makes these two what they are.
    "huge": _signal_and_noise,
}


def axes(name: str, value: Any) -> Shape:
    """A length, or one for each axis, as a tuple."""
    given = value if isinstance(value, list | tuple) else [value]
    return tuple(check_integer(name, length, 1) for length in given)


@dataclass(frozen=True, repr=False)
class Recipe:
    """A case of any length, in a few numbers. Other sizes with the same seed give like data.

    Attributes
    ----------
    family : str
        A name from `strategies.LONG_FAMILIES`.
    size, window : int or (int, int)
        The length of the data, and of the window.
    rank, seed : int
    period : int or (int, int), optional
        The data repeat after so many points. By default they never do.
    exponent : int, optional
        The data are scaled so that their largest magnitude is this power of ten.

    Examples
    --------
    >>> Recipe("noise", 100_000, 50_000, 8, period=300).case().matrix_shape
    (50000, 50001)
    """

    family: str
    size: Any
    window: Any
    rank: int
    seed: int = 0
    period: Any = None
    exponent: int | None = None

    def __post_init__(self) -> None:
        check_choice("family", self.family, list(LONG_FAMILIES))
        check_integer("seed", self.seed, 0)
        shape = axes("size", self.size)
        if len(shape) not in (1, 2):
            raise InputError(f"size={self.size!r:.60} is invalid: give one length, or two")
        check_embedding(shape, self.window, self.rank)
        if self.period is not None and len(axes("period", self.period)) != len(shape):
            raise InputError(f"period={self.period!r:.60} does not fit size={self.size}")
        if self.exponent is not None and abs(check_integer("exponent", self.exponent)) > 300:
            raise InputError(f"exponent={self.exponent} is invalid: choose -300 to 300")

    def case(self) -> Case:
        """Make the data."""
        shape = axes("size", self.size)
        period = axes("period", self.period or shape)
        points = max(math.prod(shape), math.prod(period))
        require_memory(64 * points, f"a case of {points:,} points", "choose a smaller size")
        block = LONG_FAMILIES[self.family](np.random.default_rng(self.seed), period, self.rank)
        data = block[np.ix_(*(np.arange(N) % P for N, P in zip(shape, period, strict=True)))]
        if self.exponent is not None and data.any():
            data = data / abs(data).max() * 10.0**self.exponent
        return made_by(self, Case(data, self.window, self.rank))

    def __repr__(self) -> str:
        given = [(f.name, getattr(self, f.name)) for f in fields(self)[1:]]
        listed = ", ".join(f"{name}={value}" for name, value in given if value is not None)
        return f"Recipe({self.family!r}, {listed})"
