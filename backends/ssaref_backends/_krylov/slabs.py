"""Products of blocks of long vectors, a slab of columns at a time and in threads."""

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products
from ssaref_backends._runs import runs

_SUMMED_COLUMNS = 2**11  # Short sums keep their digits in a BLAS that adds term by term.
_TOGETHER = 128
_COPIED_COLUMNS = 2**13
_THREADED_ENTRIES = 2**20  # Fewer are done before a thread has woken.


def gram(products: Products, rows: Native) -> Array:
    """The inner products of rows (..., m, n) with each other, in float64."""
    engine = products.engine

    *stack, m, _ = rows.shape
    # Where rows are few, many slabs go through in one call.
    together = _SUMMED_COLUMNS * max(1, _TOGETHER // m)

    def some(columns: range) -> Array:
        total, even = np.zeros((*stack, m, m)), len(columns) // _SUMMED_COLUMNS * _SUMMED_COLUMNS
        for part in (*_slabs(columns[:even], together), *_slabs(columns[even:], together)):
            width = min(_SUMMED_COLUMNS, part.stop - part.start)
            slabs = rows[..., part].reshape(*stack, m, -1, width).swapaxes(-2, -3)
            total += engine.get(engine.matmul(slabs, slabs.swapaxes(-1, -2))).sum(-3, np.float64)
        return total

    first, *others = products.crew.share(some, rows.shape[-1], _least(rows))
    return sum(others, first)


def transform(products: Products, matrix: Array, rows: Native, out: Native) -> None:
    """Write ``matrix @ rows`` to `out`, which may be some of the rows themselves."""
    factor = products.engine.put(matrix)

    def some(columns: range) -> None:
        for slab in _slabs(columns, _COPIED_COLUMNS):
            out[..., slab] = products.engine.matmul(factor, rows[..., slab])

    products.crew.share(some, rows.shape[-1], _least(rows))


def adjust(products: Products, scales: Array, parts: Array, rows: Native) -> None:
    """Scale each row (k, n), and take from it `parts` (k, j) of the first j, as they were."""
    engine, lead = products.engine, parts.shape[1]
    factors, mix = engine.put(scales[:, None]), engine.put(parts)

    def some(columns: range) -> None:
        for slab in _slabs(columns, _COPIED_COLUMNS if lead else len(columns)):
            block = rows[:, slab]
            taken = engine.matmul(mix, block[:lead]) if lead else None
            block *= factors
            if lead:
                block -= taken

    products.crew.share(some, rows.shape[-1], _least(rows))


def _slabs(columns: range, width: int) -> list[slice]:
    return runs(columns.stop, width, columns.start)


def _least(rows: Native) -> int:
    return int(_THREADED_ENTRIES // rows.shape[-2])
