"""Gram-Schmidt on rows (members, n) against a basis (members, j, n).

A *number* here has one value for each member. That is a NumPy array in general, and a float for a
single member in NumPy's arrays, since a short step is mostly the cost of its calls.
"""

import math
from collections.abc import Callable
from functools import reduce
from operator import iadd
from typing import Any, TypeAlias

import numpy as np

from ssaref.toolkit import Crew
from ssaref_backends._engine_base import Engine, Native

Number: TypeAlias = Any

_CACHED_ENTRIES = 2**19
_THREADED_ENTRIES = 2**19  # Fewer are done before a thread has woken.


class Algebra:
    """The vector operations of a Krylov step, on any engine and for any number of members."""

    def __init__(self, engine: Engine, crew: Crew) -> None:
        self.engine, self.crew = engine, crew

    def number(self, values: Any) -> Number:
        """Turn an array (members,) into a number."""
        return values

    def last(self, parts: Any) -> Number:
        """The last of the parts that `project` returns."""
        return parts[-1]

    def any(self, flags: Number) -> bool:
        return bool(flags.any())

    def maximum(self, a: Number, b: Number) -> Number:
        return np.maximum(a, b)

    def norms(self, rows: Native) -> Number:
        return np.sqrt(self.engine.dots(rows, rows))

    def normalize(self, rows: Native, norms: Number) -> None:
        """Divide each row by its norm. A row whose norm is 0 becomes zero."""
        rows *= self.engine.put((norms > 0) / (norms + (norms == 0)))[:, None]

    def take(self, rows: Native, amount: Number, others: Native) -> None:
        """Subtract a multiple of other rows."""
        rows -= others * self.engine.put(amount[:, None])

    def subtract(self, rows: Native, along: Native, basis: Native, source: Native) -> Any:
        """Take from the rows as much of `along` as `source` has of the basis; return how much."""
        engine = self.engine
        parts = engine.matmul(basis, source[:, :, None])[:, :, 0]
        rows -= engine.matmul(parts[:, None], along)[:, 0]
        return engine.get(parts).T.astype(np.float64, copy=False)

    def project(self, rows: Native, basis: Native) -> Any:
        """Subtract the rows' parts in the basis, and return them."""
        return self.subtract(rows, basis, basis, rows)

    def length(self, parts: Number) -> Number:
        return np.sqrt(np.vecdot(parts.T, parts.T))

    def orthogonalize(self, rows: Native, basis: Native, drift: float = 0) -> Number:
        """Remove from each row its part in the basis. Return the norms left.

        One classical pass leaves behind what it removed times the basis' own loss of
        orthogonality, `drift`. So a pass is repeated if that is more than rounding, which is the
        square of 4·drift. A row that keeps shrinking lay in the span, and its norm is given as 0.
        """
        much = 16 * drift or 1
        for _ in range(4):
            removed = self.length(self.project(rows, basis))
            norms = self.norms(rows)
            if not self.any(removed > much * norms):
                return norms
        return norms * (removed <= much * norms)


class OneVector(Algebra):
    """The same for one member in NumPy's arrays."""

    def number(self, values: Any) -> Number:
        return float(values[0])

    def last(self, parts: Any) -> Number:
        return float(parts[-1])

    def any(self, flags: Number) -> bool:
        return bool(flags)

    def maximum(self, a: Number, b: Number) -> Number:
        return a if a > b else b

    def norms(self, rows: Native) -> Number:
        row = rows[0]
        return math.sqrt(row.dot(row))

    def normalize(self, rows: Native, norms: Number) -> None:
        rows *= 1 / float(norms) if norms else 0

    def length(self, parts: Number) -> Number:
        return math.sqrt(parts.dot(parts))

    def take(self, rows: Native, amount: Number, others: Native) -> None:
        rows -= others * amount

    def subtract(self, rows: Native, along: Native, basis: Native, source: Native) -> Any:
        parts = basis[0].dot(source[0])
        rows -= parts.dot(along[0])
        return parts

    def project(self, rows: Native, basis: Native) -> Any:
        row, basis = rows[0], basis[0]
        if basis.size < 2 * _THREADED_ENTRIES or len(basis) < 4:
            parts = basis.dot(row)
            row -= parts.dot(basis)
            return parts
        # This waits for memory. So a block of the basis is used twice while it is in the cache,
        # and threads share the blocks. Unlike `@`, `dot` releases the GIL for a short result too.
        parts, step = np.empty(len(basis), row.dtype), max(_CACHED_ENTRIES // len(row), 8)

        def part(block: slice) -> Native:
            return np.dot(basis[block], row, out=parts[block]).dot(basis[block])

        def some(run: range) -> Native:
            blocks = (slice(start, min(start + step, run.stop)) for start in run[::step])
            return reduce(iadd, map(part, blocks))

        for total in self.crew.share(some, len(basis), max(2, _THREADED_ENTRIES // len(row))):
            row -= total
        return parts


class OnViews(Algebra):
    """NumPy's operations on another library's arrays, if it can view them. Its calls cost less."""

    def __init__(self, inner: Algebra, engine: Engine) -> None:
        def viewing(operation: Callable[..., Any], *arrays: int) -> Callable[..., Any]:
            return lambda *given: operation(
                *[engine.get(value) if i in arrays else value for i, value in enumerate(given)]
            )

        vars(self).update(
            {name: getattr(inner, name) for name in ("number", "last", "any", "maximum")},
            norms=viewing(inner.norms, 0),
            normalize=viewing(inner.normalize, 0),
            take=viewing(inner.take, 0, 2),
            subtract=viewing(inner.subtract, 0, 1, 2, 3),
            project=viewing(inner.project, 0, 1),
            orthogonalize=viewing(inner.orthogonalize, 0, 1),
        )


def algebra_for(engine: Engine, crew: Crew, members: int) -> Algebra:
    """The quickest of these that serves."""
    kind = OneVector if members == 1 else Algebra
    if engine.xp is np:
        return kind(engine, crew)
    sample = engine.empty(2, 2)[:, :1]
    if np.shares_memory(engine.get(sample), engine.get(sample)):
        return OnViews(kind(Engine(engine.dtype), crew), engine)
    return Algebra(engine, crew)
