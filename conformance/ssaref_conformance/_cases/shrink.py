"""Reduce a failing case to a tiny one.

It works on the numbers themselves, so it also serves swept, saved and hand-written cases, which
have no Hypothesis choices behind them. Its budget is work and not time, so the result repeats.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import TypeAlias

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape
from ssaref.toolkit import matrix_shape
from ssaref_conformance._cases.case import Case

# In calls on a tiny case. One on a 500 x 500 matrix counts as about 60.
BUDGET = 400

Candidates: TypeAlias = Iterator[tuple[Array, Shape, int]]


def _cost(case: Case) -> float:
    L, K = case.matrix_shape
    return 1 + L * K * (min(L, K) + 50 * case.rank) / 4e6


def _complexity(case: Case) -> tuple[float, ...]:
    digits = sum(len(repr(value)) for value in case.data[case.data != 0].tolist())
    return case.data.size, case.rank, sum(case.sides), digits, float(abs(case.data).sum())


def _halvings(n: int) -> list[int]:
    return [n >> i for i in range(n.bit_length())]


def _smaller(case: Case) -> Candidates:
    data, sides, rank = case.data, case.sides, case.rank
    for cut in _halvings(rank - 1):
        yield data, sides, rank - cut
    for axis, (N, L) in enumerate(zip(data.shape, sides, strict=True)):
        cuts = _halvings(N - 1)[1:] + ([2] if N > 4 else [])
        for cut in dict.fromkeys(cuts):
            # Keep L, or K, or their balance, since the fault may depend on any of them.
            windows = dict.fromkeys((L - cut // 2, min(L, N - cut - 1), max(L - cut, 2), L))
            for side, start in product(windows, (0, cut)):
                kept = data.take(np.arange(start, start + N - cut), axis)
                yield kept, (*sides[:axis], side, *sides[axis + 1 :]), rank
        for cut in _halvings(L - 1):
            yield data, (*sides[:axis], L - cut, *sides[axis + 1 :]), rank


def _plainer(case: Case) -> Candidates:
    data, peak = case.data, float(abs(case.data).max())
    if not peak:
        return
    counting = np.arange(1.0, data.size + 1).reshape(data.shape)
    options = [np.ones_like(data), counting, np.round(data / peak), np.round(9 * (data / peak))]
    options += [np.sign(data), np.round(data)]
    for digits in (0, 1, 3, 7):
        options.append(np.reshape([float(f"{x:.{digits}e}") for x in data.flat], data.shape))
    if data.size <= 64:
        for i, plain in product(range(data.size), (0, 1)):
            options.append(np.where(counting == i + 1, plain, data))
    for option in options:
        yield option + 0.0, case.sides, case.rank  # Adding zero turns -0.0 into 0.0.


def _valid(candidates: Candidates) -> Iterator[Case]:
    for data, sides, rank in candidates:
        with suppress(InputError):
            yield Case(data, sides, min(rank, *matrix_shape(data.shape, sides)))


def shrink(case: Case, fails: Callable[[Case], bool]) -> Case:
    """Greedily take any simpler case that still fails."""
    budget, seen = float(BUDGET), {case}
    while True:
        before = case
        for step in (_smaller, _plainer):
            improved = True
            while improved:
                improved, complexity = False, _complexity(case)
                for candidate in _valid(step(case)):
                    if candidate in seen or _complexity(candidate) >= complexity:
                        continue
                    seen.add(candidate)
                    if (budget := budget - _cost(candidate)) < 0:
                        return case
                    if fails(candidate):
                        case, improved = candidate, True
                        break
        if case is before:
            return case
