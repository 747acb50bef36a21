"""Thresholds, drawn log-uniformly, and the switch from right code to faulty code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from . import base

#: Up to this many points every subject takes the right path, whatever its threshold.
SMALL = 260


@dataclass(frozen=True)
class Planted:
    """A subject with one fault. `witness` is about the least (N, L, rank) that shows it.

    It shows on Gaussian noise in one call, unless the factory's docstring names other data or a
    sequence of calls.
    """

    role: Literal["function", "operator", "solver", "hankelizer"]
    subject: Callable
    threshold: str
    witness: tuple[int, int, int]


@dataclass(frozen=True)
class Switch:
    """Where the faulty path is taken: ``taken(N, L, K, rank)``, and the same in words."""

    limit: int
    text: str
    taken: Callable[[int, int, int, int], bool]
    witness: tuple[int, int, int]


def draw(rng, low, high):
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_length(rng):
    return draw(rng, 300, 200_000)


def draw_window(rng):
    return draw(rng, 30, 80_000)


def at_length(N):
    return N, min(N // 3, 100), 3


def long_series(rng):
    T = draw_length(rng)
    return Switch(T, f"N > {T}", lambda N, L, K, rank: N > T, at_length(T + 1))


def long_window(rng):
    T = draw_window(rng)
    witness = (max(2 * T + 2, SMALL + 1), T + 1, 3)
    return Switch(T, f"min(L, K) > {T}", lambda N, L, K, rank: min(L, K) > T, witness)


def high_rank(rng):
    T = draw(rng, 9, 300)
    N = max(4 * T, SMALL + 1)
    return Switch(T, f"rank > {T}", lambda N, L, K, rank: rank > T, (N, N // 2, T + 1))


def many_entries(rng, low=20_000, high=4.5e9):
    T = draw(rng, low, high)
    side = int(T**0.5) + 1
    return Switch(T, f"L * K > {T}", lambda N, L, K, rank: L * K > T, (2 * side, side, 3))


def large_output(rng):
    T = draw(rng, 3000, 2_000_000)
    witness = (T // 10 + 1, 100, 10)
    return Switch(T, f"rank * N > {T}", lambda N, L, K, rank: rank * N > T, witness)


def wide(rng):
    T = draw(rng, 10, 20_000)
    witness = (max(8 * T + 8, SMALL + 1), 8, 3)
    return Switch(T, f"K / L > {T}", lambda N, L, K, rank: K > T * L, witness)


def tall(rng):
    T = draw(rng, 10, 20_000)
    N = max(8 * T + 8, SMALL + 1)
    return Switch(T, f"L / K > {T}", lambda N, L, K, rank: L > T * K, (N, N - 7, 3))


def is_taken(switch, L, K, rank):
    return L + K - 1 > SMALL and switch.taken(L + K - 1, L, K, rank)


def function(switch, faulty, right=base.ssa):
    def subject(series, window, rank):
        x = np.asarray(series, dtype=float)
        path = faulty if is_taken(switch, window, len(x) - window + 1, rank) else right
        return path(x, window, rank)

    return Planted("function", subject, switch.text, switch.witness)


def function_with_factors(switch, faulty):
    """Plant a path that returns triples, in a subject that reports them."""
    return function(
        switch,
        lambda *call: base.answer(*faulty(*call)),
        lambda *call: base.answer(*base.triples(*call)),
    )


def operator(switch, faulty):
    """Plant ``faulty(hankel, v)`` as the product. A block's number of columns counts as rank."""

    class Faulty(base.Operator):
        def product(self, v):
            taken = is_taken(switch, *self.shape, v.size // len(v))
            return faulty(self.hankel, v) if taken else self.hankel.matvec(v)

    return Planted("operator", Faulty, switch.text, switch.witness)


def solver(switch, faulty):
    def subject(operator, rank):
        return (faulty if is_taken(switch, *operator.shape, rank) else base.solve)(operator, rank)

    return Planted("solver", subject, switch.text, switch.witness)


def hankelizer(switch, faulty):
    def subject(sigma, U, V, shape, window):
        if is_taken(switch, len(U), len(V), len(sigma)):
            return faulty(sigma, U, V).astype(U.dtype)
        return base.hankelize(sigma, U, V, shape, window)

    return Planted("hankelizer", subject, switch.text, switch.witness)
