"""Shrink a failing recipe to the sizes at which it starts to fail, and say which those are.

No step makes the matrix much fuller than it was, so the subject can afford each.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

from ssaref.errors import InputError
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._cases.recipes import Recipe, axes

# L, K and the rank. For 2-D data, the first two are those along axis 0.
Sizes: TypeAlias = tuple[int, int, int]
_RANK = 2

# A fault that shows on a series this short is not one of size, and fits many mistakes by chance.
TINY = 16
# Shrinking keeps an error this far past its bound, so that it reproduces on another machine. One
# that never was so large comes and goes with the data, and has no threshold.
CLEAR = 10.0


def _quantities(L: int, K: int, rank: int) -> Fields:
    """What code switches on, the likeliest first."""
    N = L + K - 1
    return {
        "N": N,
        "rank": rank,
        "L": L,
        "K": K,
        "min(L, K)": min(L, K),
        "max(L, K)": max(L, K),
        "L·K": L * K,
        "K/L": K / L,
        "L/K": L / K,
        "rank·N": rank * N,
    }


class Threshold:
    """A search from one failing recipe.

    `ratio` gives a recipe's error over its bound, or None if it cannot be tried. A step is taken
    only where that is at least `clear`.
    """

    def __init__(self, recipe: Recipe, ratio: Callable[[Recipe], float | None], clear: float):
        (N, *self._columns), (L, *self._width) = (
            axes("size", recipe.size),
            axes("window", recipe.window),
        )
        self._recipe, self._ratio, self._clear = recipe, ratio, clear
        self._at: Sizes = L, N - L + 1, recipe.rank
        self._tried: dict[Sizes, float | None] = {self._at: clear}
        self._step = 1

    def _try(self, L: int, K: int, rank: int) -> tuple[Sizes, Recipe]:
        sizes, shape = (L, K, rank := min(L, K, rank)), (L + K - 1, *self._columns)
        recipe = replace(self._recipe, size=shape, window=(L, *self._width), rank=rank)
        if sizes not in self._tried:
            self._tried[sizes] = self._ratio(recipe)
        return sizes, recipe

    def _lower(self, which: int, keeping_length: bool = False) -> None:
        """Bisect for the least L, K or rank at which the fault remains."""
        at, step = self._at, 1 if which == _RANK else self._step

        def fails(value: int) -> bool:
            moved = list(at)
            moved[which] = value
            if keeping_length:
                moved[1 - which] += at[which] - value
            with suppress(InputError):
                sizes, recipe = self._try(*moved)
                if (self._tried[sizes] or 0) >= self._clear:
                    self._at, self._recipe = sizes, recipe
                    return True
            return False

        values = range(max(step, 1 if which == _RANK else 2), at[which], step)
        # The ends come first, since mostly one of them settles it.
        if values and not fails(values[0]) and fails(values[-1]):
            bisect_left(values, True, key=fails)

    def _lower_all(self) -> None:
        short = int(self._at[0] > self._at[1])
        self._lower(_RANK)
        self._lower(short, keeping_length=True)  # A thin matrix makes the rest cheap.
        for which in (1 - short, short, _RANK):
            self._lower(which)

    def shrink(self) -> Recipe:
        """The smallest failing recipe that bisection finds."""
        self._lower_all()
        # Exact ties last only while the period divides both sides.
        period = self._recipe.period
        if isinstance(period, int) and math.gcd(*self._at[:2]) % period == 0:
            self._step = period
            self._lower_all()
        return self._recipe

    def _neighbours(self) -> Iterator[Sizes]:
        (L, K, rank), step = self._at, self._step
        far = step * (3 + min(L, K) // step // 16)
        for down, right in ((1, -1), (-1, 1), (1, 0), (0, 1), (0, -1), (1, 1)):
            yield L + down * step, K + right * step, rank
        yield L + far, K + far, rank + 1
        for percent, fewer in ((11, 0), (29, 0), (29, 1), (110, 0), (350, 0)):
            more = step * (max(L, K) * percent // 100 // step)
            yield L + more * (K < L), K + more * (K >= L), max(1, rank - fewer)
        # A square of as many entries tells a threshold on L·K from two on its factors.
        side = step * (math.isqrt(L * K) // step + 1)
        yield side, side, rank
        yield K, L, rank

    def onset(self, afforded: Iterable[Sizes]) -> str | None:
        """The one or two thresholds that part every wrong answer from every right one, if any.

        It first tries sizes around, but none far past an L and K that the subject has `afforded`.
        """
        if self._columns or self._recipe.size <= TINY or self._clear < CLEAR:
            return None
        known = [*afforded, *self._tried]
        for L, K, rank in self._neighbours():
            if any(max((L - 8) / rows, (K - 8) / columns) <= 1.3 for rows, columns, _ in known):
                with suppress(InputError):
                    self._try(L, K, rank)
        judged = [(_quantities(*s), r > 1) for s, r in self._tried.items() if r is not None]
        return _parting([q for q, bad in judged if not bad], [q for q, bad in judged if bad])


def _parting(right: list[Fields], wrong: list[Fields]) -> str | None:
    """The thresholds that every wrong answer is past, and of which every right one is under one."""
    lengths = {q["N"] for q in wrong}
    if len(lengths) == 1 and {(N := min(lengths)) - 1, N + 1} <= {q["N"] for q in right}:
        return f"wrong at N = {N:,}, and right at the lengths on either side"
    if not right or len(lengths) < 3:
        return None
    least = {name: low for name in wrong[0] if (low := min(q[name] for q in wrong)) > 1}
    for name, *others in (*combinations(least, 1), *combinations(least, 2)):
        if all(any(q[n] < least[n] for n in (name, *others)) for q in right):
            low = least[name]
            most = max(q[name] for q in right if q[name] < low)
            if others and low - most > max(1, most / 50):
                continue  # Two loose thresholds fit anything.
            where = "".join(f", where {n} is {_shown(least[n])} or more" for n in others)
            beyond = "beyond" if low - most <= 1 else f"from {_shown(low)}"
            return f"right up to {name} = {_shown(most)}, wrong {beyond}{where}"
    return None


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"
