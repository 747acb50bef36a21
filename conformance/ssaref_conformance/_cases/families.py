"""The named families of short data, and the shapes of their embedding.

Each takes ``pick(low, high)``, which gives an integer in that closed range. Hypothesis supplies it
for the strategies, and a seeded generator for the test vectors. A lower pick always gives
something simpler, which is what makes the strategies shrink well.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias, TypeVar

import numpy as np

from ssaref.protocols import Array, Shape
from ssaref.toolkit import matrix_shape
from ssaref_conformance._bounds import magnitudes
from ssaref_conformance._cases.case import Case, in_precision

Pick: TypeAlias = Callable[[int, int], int]
Family: TypeAlias = Callable[[Pick, Shape, Shape], Array]
T = TypeVar("T")

SHORT = (3, 40)


def choose(pick: Pick, options: Sequence[T]) -> T:
    """One of the options; the first is the simplest."""
    return options[pick(0, len(options) - 1)]


def from_digits(digit: Callable[[int], int], least: int, most: int) -> int:
    """A pick, from draws of 0 to at most 99.

    Hypothesis mixes in integers of 100 or more that it finds in the user's modules. Drawing digits
    keeps a seeded run the same whatever has been imported.
    """
    span = most - least
    if span < 100:
        return least + digit(span)
    return least + (100 * from_digits(digit, 0, span // 100) + digit(99)) % (span + 1)


def extreme(pick: Pick, family: str, level: str, dtype: str) -> int | None:
    """The power of ten to which the families "tiny" and "huge" are scaled."""
    if family not in ("tiny", "huge"):
        return None
    edge = magnitudes(level, dtype)[family == "huge"]
    # The very edge of the range is where scaling goes wrong, so it gets its own share.
    return edge if pick(0, 2) == 2 else pick(1, abs(edge)) * (1 if edge > 0 else -1)


def _separable(axis: Callable[[Pick, int, int], Array]) -> Family:
    """From a family for (N, L) to one for any shape. An outer product keeps ranks and ties."""

    def family(pick: Pick, shape: Shape, window: Shape) -> Array:
        axes = [axis(pick, N, L) for N, L in zip(shape, window, strict=True)]
        return np.asarray(reduce(np.multiply.outer, axes))

    return family


def _noise(pick: Pick, shape: Shape, window: Shape) -> Array:
    return np.random.default_rng(pick(0, 999_999)).standard_normal(shape)


def _integers(pick: Pick, shape: Shape, window: Shape) -> Array:
    if math.prod(shape) > SHORT[1]:
        return np.round(3 * _noise(pick, shape, window))
    digits = [choose(pick, (0, 1, -1, 2, -2, 3, 5, -7)) for _ in range(math.prod(shape))]
    return np.array(digits, dtype=float).reshape(shape)


@_separable
def _exponential(pick: Pick, N: int, L: int) -> Array:
    rate, sign = choose(pick, (1, -1)) * pick(1, 40) / 8, choose(pick, (1.0, -1.0))
    return np.asarray(np.exp(rate * np.arange(N) / N) * sign ** np.arange(N))


@_separable
def _polynomial(pick: Pick, N: int, L: int) -> Array:
    coefficients = [1, *(pick(0, 4) for _ in range(pick(1, 3)))]
    return np.asarray(np.polyval(coefficients, 4 * np.arange(N) / N - 1))


@_separable
def _sinusoid(pick: Pick, N: int, L: int) -> Array:
    t, period = np.arange(N), 2 + pick(1, 99) / 4
    wave: Array = np.cos(2 * np.pi * t / period + pick(0, 6)) * np.exp(-pick(0, 3) * t / N)
    return wave


def _finite_rank(pick: Pick, shape: Shape, window: Shape) -> Array:
    terms = [choose(pick, (_exponential, _sinusoid, _polynomial)) for _ in range(pick(1, 3))]
    return sum((pick(1, 4) * term(pick, shape, window) for term in terms), np.zeros(shape))


def _signal_and_noise(pick: Pick, shape: Shape, window: Shape) -> Array:
    return _finite_rank(pick, shape, window) + 0.1 ** pick(0, 6) * _noise(pick, shape, window)


def _harmonics(N: int, L: int, count: int, copies: int) -> Array:
    """Each harmonic of a period that divides L and K is a tied pair; equal heights tie more."""
    t, period, d = np.arange(N), math.gcd(L, N - L + 1), min(L, N - L + 1)
    if period < 3:
        # Spikes d apart make the d rows or columns of X orthogonal, and of one length.
        return np.where((t % d == d - 1) & (t <= N - d), 1.0 + t // d % 3, 0)
    j = np.arange(min(count, (period - 1) // 2))[:, None]
    waves = np.cos(2 * np.pi * ((j + 1) * t % period) / period + j + 1) / (1 + j // copies)
    return np.asarray(waves.sum(axis=0))


@_separable
def _ties(pick: Pick, N: int, L: int) -> Array:
    return _harmonics(N, L, choose(pick, (1, 2, 3, 4, N)), choose(pick, (1, 1, 2, 3)))


@_separable
def _tied_pairs(pick: Pick, N: int, L: int) -> Array:
    """So many pairs that Lanczos converges on one copy of each before it can meet the other."""
    return _harmonics(N, L, N, 1)


def _near_ties(pick: Pick, shape: Shape, window: Shape) -> Array:
    return _ties(pick, shape, window) + 0.1 ** pick(2, 15) * _noise(pick, shape, window)


def _graded(pick: Pick, shape: Shape, window: Shape) -> Array:
    step = 0.1 ** pick(1, 4)
    terms = (step**i * _sinusoid(pick, shape, window) for i in range(pick(2, 8)))
    return sum(terms, np.zeros(shape))


def _constant(pick: Pick, shape: Shape, window: Shape) -> Array:
    return np.full(shape, choose(pick, (1.0, -1.0, 3.0, 0.1, -700.7)))


def _zero(pick: Pick, shape: Shape, window: Shape) -> Array:
    return np.zeros(shape)


@_separable
def _impulse(pick: Pick, N: int, L: int) -> Array:
    return np.eye(1, N, choose(pick, (0, N - 1, pick(0, N - 1), pick(0, N - 1)))).ravel()


def _varied(pick: Pick, shape: Shape, window: Shape) -> Array:
    return choose(pick, (_integers, _noise, _ties, _sinusoid, _signal_and_noise))(
        pick, shape, window
    )


def _offset(pick: Pick, shape: Shape, window: Shape) -> Array:
    return choose(pick, (1, -1)) * 10.0 ** pick(1, 8) + _varied(pick, shape, window)


FAMILIES: dict[str, Family] = {
    "integers": _integers,
    "noise": _noise,
    "exponential": _exponential,
    "polynomial": _polynomial,
    "sinusoid": _sinusoid,
    "finite rank": _finite_rank,
    "signal and noise": _signal_and_noise,
    "ties": _ties,
    "tied pairs": _tied_pairs,
    "near ties": _near_ties,
    "graded": _graded,
    "constant": _constant,
    "zero": _zero,
    "impulse": _impulse,
    "offset": _offset,
    "tiny": _varied,  # `make_case` scales these two, since their range depends on the level.
    "huge": _varied,
}


def is_prime(n: int) -> bool:
    return all(n % p for p in range(2, math.isqrt(n) + 1))


def _series_shape(pick: Pick, name: str, low: int, high: int) -> tuple[int, int]:
    """(N, L). A shape that no length in the range can have gives way to any other."""
    rules: dict[str, Callable[[int], bool]] = {
        "L=K": lambda N: N % 2 == 1,
        "L=N/2": lambda N: N % 2 == 0,
        "L>K": lambda N: N > 3,
        "prime N": is_prime,
        "power-of-two N": lambda N: N & (N - 1) == 0,
        "common period": lambda N: N > 4 and not is_prime(N + 1),
    }
    rule, start, span = rules.get(name, bool), pick(0, high - low), high - low + 1
    N = next(filter(rule, (low + (start + i) % span for i in range(span))), None)
    if N is None:
        N, name = low + start, "any"
    if name == "common period":
        period = choose(pick, [p for p in range(3, N) if (N + 1) % p == 0])
        return N, period * pick(1, (N + 1) // period - 1)
    fixed = {"L=2": 2, "L=N-1": N - 1, "L=K": (N + 1) // 2, "L=N/2": N // 2}
    return N, fixed.get(name) or pick((N + 1) // 2 + 1 if name == "L>K" else 2, N - 1)


def _image_shape(pick: Pick, name: str, low: int, high: int) -> tuple[Shape, Shape]:
    rows, columns = pick(low, max(low, min(high, 3 + high // 6))), pick(3, 8)
    height, width = pick(2, rows - 1), pick(2, columns - 1)
    window = {
        "any": (height, width),
        "one row": (1, width),
        "full height": (rows, width),
        "full width": (height, columns),
    }
    return (rows, columns), window[name]


SHAPES: dict[str, tuple[str, ...]] = {
    "series": (
        "any",
        "L=2",
        "L=N-1",
        "L=K",
        "L=N/2",
        "L>K",
        "prime N",
        "power-of-two N",
        "common period",
    ),
    "channels": ("any", "L=2", "L=K", "L>K"),
    "image": ("any", "one row", "full height", "full width"),
}


def make_case(
    pick: Pick,
    family: str,
    shape: str,
    *,
    embedding: str = "series",
    lengths: tuple[int, int] = SHORT,
    level: str = "standard",
    dtype: str = "float64",
    fill: Pick | None = None,
) -> Case:
    """One case of a named family and shape, with a length in the closed range `lengths`.

    `fill`, if given, makes the family's choices in place of `pick`.
    """
    if embedding == "image":
        size, window = _image_shape(pick, shape, *lengths)
    else:
        N, L = _series_shape(pick, shape, *lengths)
        size, window = ((N,), (L,)) if embedding == "series" else ((N, pick(1, 4)), (L, 1))
    data = FAMILIES[family](fill or pick, size, window)
    peak, low = abs(data).max(), magnitudes(level, dtype)[0]
    if peak and (exponent := extreme(pick, family, level, dtype)) is not None:
        data = data / peak * 10.0**exponent
    elif 0 < peak < 10.0**low:
        data = data / peak
    full = min(matrix_shape(size, window))
    if math.prod(size) <= 300:
        rank = choose(pick, (1, min(2, full), pick(1, min(6, full)), pick(1, full), full))
    else:
        # A few components send an implementation down its iterative path; two can lose a tie.
        least = 2 if "tie" in family else 1
        rank = min(full, pick(least, choose(pick, (3, 6, 12))))
    return in_precision(Case(data, window, rank), dtype)
