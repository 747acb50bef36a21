"""Reduce a failing case to a tiny one, with the simplest options.

It works on the numbers themselves, so it also serves saved and hand-written cases, which have no
recipe behind them. Its budget is work and not time, so the result repeats.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array, Shape
from ssaref.toolkit import matrix_shape
from ssaref_conformance._cases.case import Case
from ssaref_conformance._cases.options import CHOICES, Fields, cropped
from ssaref_conformance._cases.recipes import Recipe

# In calls on a tiny case. One on a 500 x 500 matrix counts as about 60.
BUDGET = 400

Candidates: TypeAlias = Iterator[tuple[Array, Shape, int, Fields]]


def work(case: Case) -> float:
    """What a case costs, in dense decompositions of a tiny one. A fill takes a few iterations."""
    (L, K), options = case.matrix_shape, case.options
    iterations: int = options.get("iterations", 4 if "gaps" in options else 1)
    return iterations * (1 + L * K * (min(L, K) + 50 * case.rank) / 4e6)


def _complexity(case: Case) -> tuple[float, ...]:
    digits = sum(len(repr(value)) for value in case.data[case.data != 0].tolist())
    options = sum(_height(name, value) for name, value in case.options.items())
    return options, case.data.size, case.rank, sum(case.sides), digits, abs(case.data).sum()


def _height(name: str, value: Any) -> int:
    if name in CHOICES:
        value = CHOICES[name].index(value)
    return len(value) if name == "gaps" else int(value)


def _halvings(n: int) -> list[int]:
    return [n >> i for i in range(n.bit_length())]


def _lower_options(case: Case) -> Candidates:
    for name, value in case.options.items():
        values = [*CHOICES.get(name, ())]
        if name == "gaps":
            values = [kept for cut in _halvings(len(value)) for kept in (value[cut:], value[:-cut])]
        for lower in values or [value - cut for cut in _halvings(value - 1)]:
            yield case.data, case.sides, case.rank, case.options | {name: lower}


def _smaller(case: Case) -> Candidates:
    data, sides, rank, options = case.data, case.sides, case.rank, case.options
    for cut in _halvings(rank - 1):
        yield data, sides, rank - cut, options
    for axis, (N, L) in enumerate(zip(data.shape, sides, strict=True)):
        cuts = _halvings(N - 1)[1:] + ([2] if N > 4 else [])
        for cut in dict.fromkeys(cuts):
            # Keep L, or K, or their balance, since the fault may depend on any of them.
            windows = dict.fromkeys((L - cut // 2, min(L, N - cut - 1), max(L - cut, 2), L))
            for side, start in product(windows, (0, cut)):
                kept = data.take(np.arange(start, start + N - cut), axis)
                window = (*sides[:axis], side, *sides[axis + 1 :])
                yield kept, window, rank, cropped(options, N - cut, start)
        for cut in _halvings(L - 1):
            yield data, (*sides[:axis], L - cut, *sides[axis + 1 :]), rank, options


def _plainer(case: Case) -> Candidates:
    data, peak = case.data, float(abs(case.data).max())
    if not peak:
        return
    counting = np.arange(1.0, data.size + 1).reshape(data.shape)
    plainer = [np.ones_like(data), counting, np.round(data / peak), np.round(9 * (data / peak))]
    plainer += [np.sign(data), np.round(data)]
    for digits in (0, 1, 3, 7):
        plainer.append(np.reshape([float(f"{x:.{digits}e}") for x in data.flat], data.shape))
    if data.size <= 64:
        for i, plain in product(range(data.size), (0, 1)):
            plainer.append(np.where(counting == i + 1, plain, data))
    for values in plainer:
        yield values + 0.0, case.sides, case.rank, case.options  # Zero turns -0.0 into 0.0.


def _valid(candidates: Candidates) -> Iterator[Case]:
    for data, sides, rank, options in candidates:
        with suppress(InputError):
            yield Case(data, sides, min(rank, *matrix_shape(data.shape, sides)), **options)


def plainest(recipe: Recipe, fails: Callable[[Recipe], bool]) -> Recipe:
    """Leave out each ingredient of a long case that its failure does not need."""

    def changes() -> Iterator[Fields]:
        yield {"exponent": None}
        for name in list(recipe.edits):
            yield {"edits": {kept: amount for kept, amount in recipe.edits.items() if kept != name}}
        yield {"family": "signal and noise"}

    for change in changes():
        if (plainer := replace(recipe, **change)) != recipe and fails(plainer):
            recipe = plainer
    return recipe


def shrink(case: Case, fails: Callable[[Case], bool]) -> Case:
    """Greedily take any simpler case that still fails."""
    budget, seen = BUDGET + 20 * (work(case) if case.options else 0), {case}
    while True:
        before = case
        for step in (_lower_options, _smaller, _plainer):
            improved = True
            while improved:
                improved, complexity = False, _complexity(case)
                for candidate in _valid(step(case)):
                    if candidate in seen or _complexity(candidate) >= complexity:
                        continue
                    seen.add(candidate)
                    if (budget := budget - work(candidate)) < 0:
                        return case
                    if fails(candidate):
                        case, improved = candidate, True
                        break
        if case is before:
            return case
