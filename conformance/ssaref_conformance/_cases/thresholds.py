"""Shrink a failing recipe to the sizes at which it starts to fail, and say which those are.

No step makes the matrix much fuller than it was, so the subject can afford each.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

from ssaref.errors import InputError
from ssaref_conformance._cases.recipes import Recipe, axes

# L, K and the rank. For 2-D data, the first two are those along axis 0.
Sizes: TypeAlias = tuple[int, int, int]

# What code switches on, the likeliest first.
_QUANTITIES: dict[str, Callable[[int, int, int], float]] = {
    "N": lambda L, K, rank: L + K - 1,
    "rank": lambda L, K, rank: rank,
    "L": lambda L, K, rank: L,
    "K": lambda L, K, rank: K,
    "min(L, K)": lambda L, K, rank: min(L, K),
    "max(L, K)": lambda L, K, rank: max(L, K),
    "L·K": lambda L, K, rank: L * K,
    "K/L": lambda L, K, rank: K / L,
    "L/K": lambda L, K, rank: L / K,
    "rank·N": lambda L, K, rank: rank * (L + K - 1),
}
# A fault that shows on a series this short is not one of size, and fits many mistakes by chance.
TINY = 16
# Shrinking keeps an error this far past its bound, so that it reproduces on another machine. One
# that never was so large comes and goes with the data, and has no threshold.
CLEAR = 10.0


class Threshold:
    """A search from one failing recipe.

    `ratio` gives a recipe's error over its bound, or None if it cannot be tried. A step is taken
    only where that is at least `clear`.
    """

    def __init__(self, recipe: Recipe, ratio: Callable[[Recipe], float | None], clear: float):
        N, L = axes("size", recipe.size)[0], axes("window", recipe.window)[0]
        self._recipe, self._ratio, self._clear = recipe, ratio, clear
        self._at: Sizes = L, N - L + 1, recipe.rank
        self._tried: dict[Sizes, float | None] = {self._at: clear}
        self._series = isinstance(recipe.size, int)
        self._step = 1

    def _made(self, sizes: Sizes) -> Recipe:
        (L, K, rank), recipe = sizes, self._recipe
        if self._series:
            return replace(recipe, size=L + K - 1, window=L, rank=rank)
        size, window = (L + K - 1, *recipe.size[1:]), (L, *axes("window", recipe.window)[1:])
        return replace(recipe, size=size, window=window if len(window) > 1 else L, rank=rank)

    def _fails(self, L: int, K: int, rank: int) -> bool:
        sizes = L, K, min(L, K, rank) if self._series else rank
        if sizes not in self._tried:
            try:
                recipe = self._made(sizes)
            except InputError:
                return False
            self._tried[sizes] = self._ratio(recipe)
        return (self._tried[sizes] or 0) >= self._clear

    def _lower(self, low: int, high: int, sizes: Callable[[int], Sizes], step: int = 1) -> None:
        """Bisect for the least multiple of `step`, from `low` up, at which the fault remains."""
        good, bad = -(-low // step) - 1, high // step
        # The ends come first, since mostly one of them settles it.
        probes = [good + 1, bad - 1]
        while bad - good > 1:
            middle = math.isqrt(good * bad) if bad > 4 * good > 0 else (good + bad) // 2
            middle = probes.pop(0) if probes else middle
            good, bad = (good, middle) if self._fails(*sizes(middle * step)) else (middle, bad)
        L, K, rank = sizes(bad * step)
        self._at = L, K, min(L, K, rank) if self._series else rank

    def _lower_side(self, side: int, keeping_length: bool = False) -> None:
        at = self._at

        def sizes(length: int) -> Sizes:
            other = at[1 - side] + (at[side] - length) * keeping_length
            return (other, length, at[2]) if side else (length, other, at[2])

        self._lower(2, at[side], sizes, self._step)

    def _shrink(self) -> None:
        short = int(self._at[0] > self._at[1])
        self._lower(1, self._at[2], lambda rank: (*self._at[:2], rank))
        self._lower_side(short, keeping_length=True)  # A thin matrix makes the rest cheap.
        self._lower_side(1 - short)
        self._lower_side(short)
        self._lower(1, self._at[2], lambda rank: (*self._at[:2], rank))

    def shrink(self) -> Recipe:
        """The smallest failing recipe that bisection finds."""
        self._shrink()
        # Exact ties last only while the period divides both sides.
        period = self._recipe.period
        if self._series and period and math.gcd(*self._at[:2]) % period == 0:
            self._step = period
            self._shrink()
        return self._made(self._at)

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

    def onset(self, afforded: Iterable[tuple[int, int]]) -> str | None:
        """The one or two thresholds that part every wrong answer from every right one, if any.

        It first tries sizes around, but none far past an L and K that the subject has `afforded`.
        """
        if not self._series or sum(self._at[:2]) - 1 <= TINY or self._clear < CLEAR:
            return None
        known = [*afforded, *(sizes[:2] for sizes in self._tried)]
        for L, K, rank in self._neighbours():
            if any(max((L - 8) / rows, (K - 8) / columns) <= 1.3 for rows, columns in known):
                self._fails(L, K, rank)
        right, wrong = (
            [s for s, r in self._tried.items() if r is not None and (r > 1) == bad]
            for bad in (False, True)
        )
        lengths = [{L + K - 1 for L, K, _ in tried} for tried in (right, wrong)]
        if len(lengths[1]) == 1 and {(N := min(lengths[1])) - 1, N + 1} <= lengths[0]:
            return f"wrong at N = {N:,}, and right at the lengths on either side"
        if not right or len(lengths[1]) < 3:
            return None
        least = {name: min(q(*s) for s in wrong) for name, q in _QUANTITIES.items()}
        under = {
            name: {s for s in right if q(*s) < least[name]}
            for name, q in _QUANTITIES.items()
            if least[name] > 1
        }
        for names in (*combinations(under, 1), *combinations(under, 2)):
            if set(right) == set().union(*map(under.__getitem__, names)):
                name, *others = names
                most = max(_QUANTITIES[name](*sizes) for sizes in under[name])
                if others and least[name] - most > max(
                    1, most / 50
                ):  # Two loose ones fit anything.
                    continue
                where = "".join(f", where {n} is {_shown(least[n])} or more" for n in others)
                beyond = "beyond" if least[name] - most <= 1 else f"from {_shown(least[name])}"
                return f"right up to {name} = {_shown(most)}, wrong {beyond}{where}"
        return None


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"
