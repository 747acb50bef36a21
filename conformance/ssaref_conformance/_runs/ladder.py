"""The long cases. Each track keeps one kind of data and shape, and doubles N from rung to rung."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeAlias

from ssaref.toolkit import matrix_shape
from ssaref_conformance._cases.case import Limits, fit_sizes
from ssaref_conformance._cases.families import Pick, choose, from_digits, is_prime
from ssaref_conformance._cases.recipes import Recipe, axes
from ssaref_conformance._runs.drawing import one_of_each
from ssaref_conformance._runs.profiles import SWEPT

# The length at the top. Both lie a little past a power of two, and have L·K past 2³².
TOPS = {"quick": 135_000, "deep": 1_080_000}
FURTHEST = 4_400_000

# From a rung's length to a size and a window.
Shape: TypeAlias = Callable[[Pick, int], tuple[Any, Any]]


@dataclass(frozen=True)
class Track:
    """One way to grow.

    Attributes
    ----------
    ranks, periods : (int, int)
        The ranges from which they are drawn. A rank stops at min(L, K). Empty periods ask for one
        that divides L and K, so that values tie. With None the data never repeat, which only a
        thin matrix can afford.
    fullest : float
        The rank is at most this share of min(L, K), since much code goes dense past some share.
    longest : int
        Past this length, a high rank would take too much memory.
    thorough : bool
        The laws that make several calls run on it too.
    weight : int
        Its share of the time, where there is not enough for every track.
    phase : float
        Its rungs under the top lie this share of a doubling lower, so that lengths are not bunched.
    """

    family: str
    shape: Shape
    ranks: tuple[int, int] = (2, 4)
    periods: tuple[int, ...] | None = (30, 90)
    fullest: float = 1.0
    longest: int = FURTHEST
    thorough: bool = False
    weight: int = 1
    phase: float = 0.0


def _power(n: int) -> int:
    return 1 << (n - 1).bit_length() - 1


def _round(n: int, digits: tuple[int, ...] = (1, 2, 5)) -> int:
    return int(max(m * 10**e for m in digits for e in range(9) if m * 10**e < n))


def _prime(n: int) -> int:
    return next(filter(is_prime, range(n, 1, -1)))


def _share(low: float, high: float, length: Callable[[int], int] = int) -> Shape:
    """A window that is this share of N."""
    return lambda pick, n: (N := length(n), pick(int(low * N), int(high * N)))


def _sides(L: int, K: int) -> tuple[int, int]:
    return L + K - 1, L


def _multiples(*periods: int) -> Shape:
    """A square matrix whose side has one of these as a divisor."""

    def shape(pick: Pick, n: int) -> tuple[int, int]:
        period = choose(pick, [period for period in periods if 2 * period <= n])
        side = (n + 1) // (2 * period) * period
        return _sides(side, side)

    return shape


def _whole_windows(pick: Pick, n: int) -> tuple[int, int]:
    L = min(math.isqrt(n) - pick(0, 3), 400)
    return _sides(L, (n + 1 - L) // L * L)


def _whole_chunks(digit: int, left_over: int, pick: Pick, n: int) -> tuple[int, int]:
    """Two rows, and a length that 70, 700 and so on all divide, if the digit is 7."""
    chunk = _round(n, (digit,))
    return (n - 1) // chunk * chunk + left_over, 2


def _channels(pick: Pick, n: int) -> tuple[Any, Any]:
    return (n // 3, 3), (pick(n // 8, n // 6), 1)


def _image(pick: Pick, n: int) -> tuple[Any, Any]:
    rows = pick(math.isqrt(n), math.isqrt(2 * n))
    return (rows, n // rows), (pick(rows // 3, rows // 2), n // rows // 2)


_wide = partial(_share, 0.25, 0.48)
_SIGNAL = "signal and noise"

# The first track of each embedding leads the climb.
TRACKS: dict[str, tuple[Track, ...]] = {
    "series": (
        Track(_SIGNAL, _share(0.48, 0.5), (3, 4), (200, 400), weight=6),
        # Flat spectra and ties, on which iterations stall or lose a value.
        Track("noise", lambda pick, n: _sides(n // 2, n // 2), (5, 7), (300, 400), weight=9),
        Track("flat", _multiples(61, 127), (2, 3), (), weight=3, phase=0.3),
        Track("ties", _multiples(24, 60, 84), (2, 4), (), weight=2),
        Track("impulses", _whole_windows, (2, 3), ()),
        # The ratio of the sides.
        Track("noise", lambda pick, n: (n, pick(3, 5)), (5, 5), None, thorough=True, weight=2),
        Track("integers", lambda pick, n: (n - 1, 2), (2, 2), None, weight=10, phase=0.5),
        Track("noise", lambda pick, n: (n, n - pick(1, 2)), (3, 3), None, phase=0.2),
        Track("noise", lambda pick, n: (n, n - pick(40, 60)), phase=0.7),
        Track("random walk", lambda pick, n: (n, math.isqrt(3 * n) + pick(0, 9)), weight=8),
        # The rank.
        Track(_SIGNAL, _share(0.22, 0.25), (17, 20), longest=300_000, weight=4, phase=0.6),
        Track(_SIGNAL, _share(0.3, 0.33), (65, 70), (150, 200), longest=35_000, weight=7),
        Track("noise", _share(0.48, 0.5), (100, 104), (950, 1000), 0.09, longest=9_000, weight=14),
        Track("noise", _share(0.46, 0.49), (310, 330), (900, 1000), longest=5_000, weight=10),
        Track("noise", lambda pick, n: (n, min(n // 3, 400)), (400, 400), None, longest=2_200),
        # Lengths on and beside the borders of transforms and chunks.
        Track("graded", _share(0.08, 0.1, _power), (6, 8), (60, 60), weight=2),
        Track("finite rank", _wide(lambda n: _power(n) + 1)),
        Track("tiny", lambda pick, n: _sides(_power(n) // 2, _power(n) // 2), weight=2),
        Track("low rank", _wide(_prime), (4, 5), weight=3),
        Track("integers", lambda pick, n: (_round(n), _round(n) // 2), periods=(21, 39)),
        Track("offset", _share(0.8, 0.9, lambda n: _round(n) + 1), (3, 3)),
        # A last chunk that is full, or has one point. Every digit divides one from 5 to 9.
        *(
            Track("noise", partial(_whole_chunks, digit, left_over), (2, 2), None)
            for digit in range(5, 10)
            for left_over in (0, 1)
        ),
        # Borders of L and K. At the top of the quick ladder, the first has L·K = 2³¹.
        Track("finite rank", lambda pick, n: _sides(_power(n) // 4, _power(n) // 2)),
        Track("huge", lambda pick, n: _sides(_power(n) // 2 + 1, _power(n) // 4 + 1)),
        # Breakdown.
        Track("constant", _share(0.52, 0.7), (2, 2), phase=0.4),
        Track("zero", _wide(), (1, 2), phase=0.8),
        Track("impulses", _wide(), (2, 3), phase=0.1),
        # Sequences of calls, and kinds of array.
        Track(_SIGNAL, _share(0.46, 0.49), (2, 2), (9, 15), thorough=True, weight=24),
    ),
    "channels": (Track(_SIGNAL, _channels), Track("noise", _channels, thorough=True)),
    "image": (
        Track(_SIGNAL, _image, periods=(12, 20)),
        Track("noise", _image, periods=(8, 12), thorough=True),
    ),
}


def rungs(top: int) -> list[int]:
    """The lengths from the end of the sweep up to `top`."""
    return [top >> i for i in reversed(range(top.bit_length())) if top >> i > SWEPT]


def _on_track(draw: Any, track: Track, n: int, level: str, limits: Limits) -> Recipe | None:
    from hypothesis import strategies as st

    from ssaref_conformance.strategies import recipes

    pick = partial(from_digits, lambda most: draw(st.integers(0, most)))
    size, window = track.shape(pick, n)
    shape = axes("size", size)
    most = math.ceil(track.fullest * min(matrix_shape(shape, axes("window", window))))
    sizes = fit_sizes(shape, axes("window", window), min(pick(*track.ranks), most), limits)
    if sizes is None or n > track.longest:
        return None
    sides, rank = sizes
    period: Any = st.none() if track.periods is None else None
    if track.periods:
        period = pick(*track.periods) if len(shape) == 1 else (pick(*track.periods), 11)
    strategy = recipes(
        family=track.family,
        size=size,
        window=sides[0] if len(shape) == 1 else sides,
        rank=rank,
        period=period,
        level=level,
        dtype=limits.dtype,
    )
    recipe: Recipe = draw(strategy)
    return recipe


@lru_cache(maxsize=64)
def rung(
    embedding: str, n: int, seed: int, level: str, limits: Limits, top: bool = True
) -> list[Recipe | None]:
    """Each track's recipe at a length, or None where the limits leave it none."""
    from hypothesis.strategies import composite

    on_track = composite(_on_track)
    strategies = [
        on_track(track, n if top else int(n / 2**track.phase), level, limits)
        for track in TRACKS[embedding]
    ]
    return one_of_each(strategies, f"{embedding} {seed} rung {n}", len(strategies))
