"""Products with XXᵀ that do not pass over all the data.

X may be any of the stack's layouts, with its short side first. All forms start from the first
columns of XXᵀ, which hold the data's lag sums and take one pass over them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import TypeAlias

import numpy as np

from ssaref import get_settings
from ssaref.protocols import Array, Shape
from ssaref.toolkit import lag_matrix, positions
from ssaref_backends._circulant.seams import Seam, Strips, transposed
from ssaref_backends._engine_base import Engine, Native, Product

_Form: TypeAlias = Callable[[Engine, Array, Shape, Native], Product]

_STEPS = 100  # About how many products a solver takes, over which the set-up is spread.
_LARGEST_MATRIX = 2048
_WIDE = 4


def quickest_gram(
    engine: Engine, data: Array, window: Shape, contract: Product, plain_cost: float
) -> Product | None:
    """The quickest form, or None if two plain products, of `plain_cost` each, are as quick.

    `window` is the shorter side, and ``contract(rows, out)`` multiplies into it.
    """
    if data.ndim == 1:
        data, window = data[:, None], (*window, 1)
    if window[1] > _WIDE * window[0]:  # The set-up takes a product for each column of the window.
        short, long = window, positions(data.shape, window)
        contract = transposed(engine, contract, long[::-1], short[::-1])
        found = quickest_gram(engine, data.T, short[::-1], contract, plain_cost)
        return found and transposed(engine, found, short, short)
    L, across = math.prod(window), data.shape[1] - window[1] + 1
    forms = [
        (cost + len(columns) * plain_cost / _STEPS, columns, form)
        for cost, columns, form in _forms(engine, data.shape, window)
    ]
    cost, columns, form = min(forms, key=itemgetter(0), default=(math.inf, [], _matrix))
    if cost > 1.9 * plain_cost:
        return None

    # Squaring an offset would drown the rest, so it is taken out and its terms are added apart.
    offset = float(data.mean(dtype=np.float64))
    if 2 * offset**2 <= np.vdot(data, data) / data.size:
        offset = 0
    centred, K = data - offset if offset else data, len(data) - window[0] + 1
    first = engine.empty(len(columns), L)
    for i, j in enumerate(columns):
        row = centred[:K, j : j + across].reshape(1, -1)  # Row j of X.
        contract(engine.put(row), first[i : i + 1])
        if offset:
            first[i] -= offset * float(row.sum(dtype=np.float64))
    product = form(engine, centred, window, first)
    return _with_offset(engine, product, contract, offset, L, K * across) if offset else product


def _forms(
    engine: Engine, shape: Shape, window: Shape
) -> Iterator[tuple[float, Sequence[int], _Form]]:
    """Each form that fits, with a step's nanoseconds and the rows of XXᵀ that it starts from."""
    L, (n, m) = math.prod(window), window
    if L <= _LARGEST_MATRIX and get_settings().memory_limit // 4 >= 32 * L**2:
        set_up = L**2 * (4 + (shape[1] - m + 1) / 20) + 1500 * n
        yield set_up / _STEPS + 0.2 * L**2, range(m), _matrix
    if m == 1:
        yield Seam.cost(L, shape[1]), [0], Seam
    elif n > 1:
        for around in (False, True):
            cost = Strips.cost(engine, shape, window, around=around)
            yield cost, Strips.columns(m, around=around), partial(Strips, around=around)


def _matrix(engine: Engine, data: Array, window: Shape, first: Native) -> Product:
    matrix = engine.put(lag_matrix(data, window, engine.get(first)))

    def multiply(rows: Native, out: Native) -> None:
        out[...] = engine.matmul(rows, matrix)

    return multiply


def _with_offset(
    engine: Engine, product: Product, contract: Product, offset: float, L: int, K: int
) -> Product:
    """XXᵀ = CCᵀ + b 1ᵀ + 1 bᵀ, where C = X - offset and b = offset·(X 1 - K·offset / 2)."""
    pair = engine.empty(2, L)
    contract(engine.put(np.ones((1, K), engine.dtype)), pair[:1])
    pair[0], pair[1] = (pair[0] - K * offset / 2) * offset, 1
    swapped = pair[np.array([1, 0])]

    def multiply(rows: Native, out: Native) -> None:
        product(rows, out)
        out += engine.matmul(engine.matmul(rows, pair.T), swapped)

    return multiply
