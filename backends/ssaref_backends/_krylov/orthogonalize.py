"""Gram-Schmidt against a basis."""

from functools import reduce
from operator import iadd

import numpy as np

from ssaref.protocols import Array
from ssaref_backends._engine_base import Engine, Native
from ssaref_backends._krylov.products import Products

_CACHED_ENTRIES = 2**19
_THREADED_ENTRIES = 2**18  # Fewer are done before a thread has woken.


def orthogonalize(products: Products, rows: Native, basis: Native, drift: float = 0) -> Array:
    """Remove from each row (b, n) its part in the basis (j, b, n). Return the norms left.

    One classical pass leaves behind what it removed times the basis' own loss of orthogonality,
    `drift`. So a pass that removed much is repeated. A row that keeps shrinking lay in the span,
    and its norm is given as 0.
    """
    engine = products.engine
    much = engine.eps / max(drift, engine.eps)
    for _ in range(4):
        removed = _one_pass(products, rows, basis)
        norms = np.sqrt(engine.dots(rows, rows))
        unsettled = np.sqrt(removed) > much * norms
        if not unsettled.any():
            break
    return np.where(unsettled, 0, norms)


def _one_pass(products: Products, rows: Native, basis: Native) -> Array:
    """Subtract the projections, and return their squared lengths."""
    engine, (count, members, n) = products.engine, basis.shape
    if members > 1 or engine.xp is not np or count * n <= _CACHED_ENTRIES // 8:
        stacked = basis.swapaxes(0, 1)
        parts = engine.matmul(stacked, rows[:, :, None])[:, :, 0]
        rows -= engine.matmul(parts[:, None], stacked)[:, 0]
        return engine.dots(parts, parts)
    # This waits for memory. So a block of the basis is used twice while it is in the cache, and
    # threads share the blocks. Unlike `@`, `np.dot` releases the GIL for a short result too.
    parts, step = np.empty((1, count), engine.dtype), max(_CACHED_ENTRIES // n, 8)

    def along(block: slice) -> Native:
        return np.dot(np.dot(basis[block, 0], rows[0], out=parts[0, block]), basis[block, 0])

    def project(run: range) -> Native:
        blocks = (slice(start, min(start + step, run.stop)) for start in run[::step])
        return reduce(iadd, map(along, blocks))

    for total in products.crew.share(project, count, -(-_THREADED_ENTRIES // n)):
        rows -= total
    return engine.dots(parts, parts)


def normalize(engine: Engine, rows: Native, norms: Array) -> None:
    """Divide each row by its norm. A row whose norm is 0 becomes zero."""
    if len(norms) == 1:
        rows *= 1 / float(norms[0]) if norms[0] else 0
    else:
        rows *= engine.put(np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0))[:, None]
