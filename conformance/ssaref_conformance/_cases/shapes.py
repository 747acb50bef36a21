"""The named relations between the size of the data and the window, at any length."""

import math
from collections.abc import Callable

from ssaref.protocols import Shape
from ssaref_conformance._cases.picks import Pick, choose, count


def _any(pick: Pick, N: int) -> tuple[int, int]:
    return N, pick(2, max(2, N - 1))


def _power(n: int) -> int:
    return 1 << (n.bit_length() - 1)


def _prime(n: int) -> int:
    return next(N for N in range(n, 1, -1) if all(N % p for p in range(2, math.isqrt(N) + 1)))


def _common_period(pick: Pick, n: int) -> tuple[int, int]:
    period = count(pick, max(3, min(n // 12, 24)), min((n + 1) // 2, 240))
    periods = max(2, (n + 1) // period)
    L = period * pick(1, periods - 1)
    return period * periods - 1, L


def _whole_chunks(pick: Pick, n: int) -> tuple[int, int]:
    """With the digit 7, each of 70, 700 and so on divides N or N - 1. Any digit divides 5 to 9."""
    digit, left_over = divmod(pick(10, 19), 2)
    chunk = digit * 10 ** max(0, len(str((n - 1) // digit)) - 1)
    return (n - 1) // chunk * chunk + left_over, 2 + digit % 3


def _power_sides(pick: Pick, n: int) -> tuple[int, int]:
    side = _power(n) // 2
    L, K = choose(pick, [(side, side), (side // 2, side), (side + 1, side // 2 + 1)])
    return L + K - 1, L


# Each takes a length, and gives the N nearest under it that has the shape, with its L.
SERIES: dict[str, Callable[[Pick, int], tuple[int, int]]] = {
    "any": _any,
    "L=2": lambda pick, n: (n, 2),
    "L=N-1": lambda pick, n: (n, n - 1),
    "L=K": lambda pick, n: (n - 1 + n % 2, (n + 1) // 2),
    "L=N/2": lambda pick, n: (n - n % 2, n // 2),
    "L>K": lambda pick, n: (n, pick(min(n - 1, (n + 3) // 2), n - 1)),
    "prime N": lambda pick, n: _any(pick, _prime(n)),
    "power-of-two N": lambda pick, n: _any(pick, _power(n)),
    "common period": _common_period,
    "short window": lambda pick, n: (n, count(pick, 3, math.isqrt(8 * n))),
    "few columns": lambda pick, n: (n, n - count(pick, 1, min(n - 2, 80))),
    "past a power of two": lambda pick, n: _any(pick, _power(n - 1) + 1),
    "power-of-two sides": _power_sides,
    "whole chunks": _whole_chunks,
}
SHAPES: dict[str, tuple[str, ...]] = {
    "series": tuple(SERIES),
    "channels": ("any", "L=2", "L=K", "L>K"),
    "image": ("any", "one row", "full height", "full width"),
}


def tying_period(L: int, K: int) -> int | None:
    """The longest period of 12 to 400 points that divides both sides, and so makes values tie."""
    shared = math.gcd(L, K)
    return max((period for period in range(12, 401) if shared % period == 0), default=None)


def sizes_near(
    pick: Pick, embedding: str, shape: str, lengths: tuple[int, int], n: int | None = None
) -> tuple[Shape, Shape]:
    """The data's shape and the window, with `lengths` along axis 0, or about `n` points in all.

    A shape that the closed range of lengths cannot have gives way to any.
    """
    (low, high), columns = lengths, 1 if embedding == "series" else pick(1, 4)
    if embedding == "image":
        columns = pick(3, 8) + math.isqrt((n or 0) // 2)
        rows = n // columns if n else pick(low, high)
        height, width = pick(2, rows - 1), pick(2, columns - 1)
        window = {
            "one row": (1, width),
            "full height": (rows, width),
            "full width": (height, columns),
        }
        return (rows, columns), window.get(shape, (height, width))
    n = n // columns if n else pick(low, high)
    options = (SERIES[shape](pick, length) for length in range(n, high + 1))
    N, L = next(((N, L) for N, L in options if low <= N <= high and 1 < L < N), None) or _any(
        pick, n
    )
    return ((N,), (L,)) if embedding == "series" else ((N, columns), (L, 1))
