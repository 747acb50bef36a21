"""Reduce a failing case to a tiny one, with the simplest options.

It works on the numbers themselves, so it also serves saved and hand-written cases, which have no
recipe behind them. Its budget is work and not time, so the result repeats.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, product
from typing import Any, TypeAlias

import numpy as np

from ssaref.errors import InputError
from ssaref.protocols import Array
from ssaref.toolkit import matrix_shape
from ssaref_conformance._cases.case import Case, varied
from ssaref_conformance._cases.options import CHOICES, Fields, cropped
from ssaref_conformance._cases.recipes import Recipe

# In calls on a tiny case. One on a 500 x 500 matrix counts as about 60.
BUDGET = 400
_FILLING = 12  # The iterations that a fill of gaps usually takes.

Changes: TypeAlias = Iterator[Fields]


def work(L: int, K: int, rank: int, options: Fields) -> float:
    """What a case costs dense code, in decompositions of a tiny one. Some code forms XXᵀ."""
    iterations: int = options.get("iterations", _FILLING if "gaps" in options else 1)
    each = L * K * (min(L, K) + 50 * rank) / 4e6 + (L / 200) ** 3
    return 0.75 + iterations * (0.25 + each)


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


def _lower_options(case: Case) -> Changes:
    for name, value in case.options.items():
        values = [*CHOICES.get(name, ())]
        if name == "gaps":
            values = [kept for cut in _halvings(len(value)) for kept in (value[cut:], value[:-cut])]
        for lower in values or [value - cut for cut in _halvings(value - 1)]:
            yield {name: lower}


def _resized(case: Case, data: Array, axis: int, side: int) -> Fields:
    window = (*case.sides[:axis], side, *case.sides[axis + 1 :])
    return {
        "data": data,
        "window": window,
        "rank": min(case.rank, *matrix_shape(data.shape, window)),
    }


def _smaller(case: Case) -> Changes:
    data, sides = case.data, case.sides
    for cut in _halvings(case.rank - 1):
        yield {"rank": case.rank - cut}
    for axis, (N, L) in enumerate(zip(data.shape, sides, strict=True)):
        for cut in [*_halvings(N - 1)[1:], 2]:
            # Keep L, or K, or their balance, since the fault may depend on any of them.
            windows = L - cut // 2, min(L, N - cut - 1), max(L - cut, 2), L
            for side, start in product(windows, (0, cut)):
                kept = data.take(range(start, start + N - cut), axis)
                yield _resized(case, kept, axis, side) | cropped(case.options, N - cut, start)
        for cut in _halvings(L - 1):
            yield _resized(case, data, axis, L - cut)


def _plainer(case: Case) -> Changes:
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
        yield {"data": values + 0.0}  # Zero turns -0.0 into 0.0.


def _candidates(case: Case) -> Iterator[Case]:
    """The valid cases that are simpler, the boldest first."""
    complexity = _complexity(case)
    for changes in chain(_lower_options(case), _smaller(case), _plainer(case)):
        with suppress(InputError):
            if _complexity(candidate := varied(case, **changes)) < complexity:
                yield candidate


def plainest(recipe: Recipe, fails: Callable[[Recipe], bool]) -> Recipe:
    """Leave out each ingredient of a long case that its failure does not need."""

    def changes() -> Changes:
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

    def cost(case: Case) -> float:
        return work(*case.matrix_shape, case.rank, case.options)

    # However costly the case is, it gets some tries.
    budget, seen, candidates = max(BUDGET, 20 * cost(case)), {case}, _candidates(case)
    while candidate := next((c for c in candidates if c not in seen), None):
        seen.add(candidate)
        if (budget := budget - cost(candidate)) < 0:
            break
        if fails(candidate):
            case, candidates = candidate, _candidates(candidate)
    return case
