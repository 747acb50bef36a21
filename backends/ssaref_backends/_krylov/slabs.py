"""Products of blocks of long vectors, a slab of columns at a time and in threads."""

from collections.abc import Iterator

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.products import Products

_SUMMED_COLUMNS = 2**11  # Short sums keep their digits in a BLAS that adds term by term.
_COPIED_COLUMNS = 2**13
_THREADED_ENTRIES = 2**17  # Fewer are done before a thread has woken.


def gram(products: Products, rows: Native) -> Array:
    """The inner products of rows (..., m, n) with each other, in float64."""
    engine = products.engine

    def some(columns: range) -> Array:
        total = np.zeros((*rows.shape[:-1], rows.shape[-2]))
        for slab in _slabs(columns, _SUMMED_COLUMNS):
            total += engine.get(engine.matmul(rows[..., slab], rows[..., slab].swapaxes(-1, -2)))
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


def _slabs(columns: range, width: int) -> Iterator[slice]:
    return (slice(start, min(start + width, columns.stop)) for start in columns[::width])


def _least(rows: Native) -> int:
    return int(_THREADED_ENTRIES // rows.shape[-2])
