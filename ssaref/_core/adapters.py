"""Operators that are a part of another: Aᵀ X B, where A and B have orthonormal columns or project.

They pass on the other's fast paths, so a solver works on them in the same engine.
"""

import threading
from collections.abc import Callable
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, Self, TypeAlias

import numpy as np

from ssaref._data.geometry import Integers
from ssaref._runtime.threads import Crew
from ssaref.protocols import Array, NativeProducts, TrajectoryOperator, capability

Rows: TypeAlias = Any  # Vectors, one a row, in the arrays of an engine.
Others: TypeAlias = "Callable[[], Part | None] | None"

_BLOCK_ENTRIES = 2**20
_SHARED_ENTRIES = 2**17  # Fewer do not repay a thread.


class Side:
    """The whole of one side of X. It and its subclasses work in the arrays of an engine."""

    def __init__(self, engine: Any, length: int) -> None:
        self.engine, self.length = engine, length

    def spread(self, rows: Rows) -> Rows:
        """Vectors for X. Those given are not changed."""
        return rows

    def gather(self, rows: Rows, out: Rows) -> None:
        """Write this side's share of vectors from X. Those given may be overwritten."""
        out[...] = self.keep(rows)

    def keep(self, rows: Rows) -> Rows:
        """What is left of vectors from X once they are gathered and spread again."""
        return rows


class Picked(Side):
    """Some of the rows of X, or of its columns."""

    def __init__(self, picks: Integers, engine: Any, length: int) -> None:
        super().__init__(engine, len(picks))
        self._picks, self._whole = picks, length

    def spread(self, rows: Rows) -> Rows:
        whole = self.engine.empty(len(rows), self._whole)
        whole[...] = 0
        for full, row in zip(whole, rows, strict=True):
            full[self._picks] = row
        return whole

    def gather(self, rows: Rows, out: Rows) -> None:
        if not isinstance(rows, np.ndarray):
            out[...] = rows[:, self._picks]
            return

        def some(run: range) -> None:
            part = slice(run.start, run.stop)
            rows.take(self._picks[part], 1, out[:, part], "clip")  # Any other mode makes a copy.

        # The first touch of fresh memory costs as much as a transform, and threads can share it.
        with Crew(self.engine.threads) as crew:
            crew.share(some, self.length, _SHARED_ENTRIES)

    def keep(self, rows: Rows) -> Rows:
        rows *= self._ones
        return rows

    @cached_property
    def _ones(self) -> Rows:
        return self.spread(self.engine.put(np.ones((1, self.length))))


class Without(Side):
    """What is at right angles to some orthonormal columns."""

    def __init__(self, columns: Array, engine: Any, length: int) -> None:
        super().__init__(engine, length)
        self.basis = engine.put(np.ascontiguousarray(columns.T))

    def spread(self, rows: Rows) -> Rows:
        return rows - self._along(rows)

    def keep(self, rows: Rows) -> Rows:
        rows -= self._along(rows)
        return rows

    def _along(self, rows: Rows) -> Rows:
        parts = self.engine.matmul(rows, self.basis.T)
        return parts * self.basis if len(self.basis) == 1 else self.engine.matmul(parts, self.basis)


class Part:
    """The `TrajectoryOperator` of a part of X, and its own `NativeProducts` if X has those.

    Each of `sides` makes a `Side` from an engine and a length. If columns are picked, `others` may
    give an operator that has the rest of them.
    """

    def __init__(
        self, X: TrajectoryOperator, *sides: Callable[[Any, int], Side], others: Others = None
    ) -> None:
        self._X, self._makers, self._others, self.dtype = X, sides, others, X.dtype
        host = SimpleNamespace(
            empty=lambda *shape: np.empty(shape, X.dtype),
            put=lambda values: np.asarray(values, X.dtype),
            matmul=np.matmul,
            threads=1,
        )
        self._plain = self._sides_in(host)
        self.shape = self._plain[0].length, self._plain[1].length

    def _sides_in(self, engine: Any) -> list[Side]:
        return [make(engine, n) for make, n in zip(self._makers, self._X.shape, strict=True)]

    def matvec(self, v: Array) -> Array:
        return self._product(1, self._X.matvec, v)

    def rmatvec(self, u: Array) -> Array:
        return self._product(0, self._X.rmatvec, u)

    def _product(self, side: int, product: Callable[[Array], Array], vectors: Array) -> Array:
        rows = self._plain[side].spread(np.atleast_2d(vectors.T))
        images = np.atleast_2d(
            np.require(product(rows.T if vectors.ndim == 2 else rows[0]), None, "W").T
        )
        found = np.empty((len(images), self.shape[1 - side]), images.dtype)
        self._plain[1 - side].gather(images, found)
        return found.T if vectors.ndim == 2 else found[0]

    @cached_property
    def native_products(self) -> Self | None:
        self._native: NativeProducts = capability(self._X, "native_products")
        if self._native is None:
            return None
        self._rooms = threading.local()
        self.engine, self.scales = self._native.engine, self._native.scales
        self.nbytes = self._native.nbytes + 3 * sum(self._X.shape) * self.dtype.itemsize
        with self.engine.scope():
            self._sides = self._sides_in(self.engine)
        return self

    def multiply(self, side: int, rows: Rows, out: Rows) -> None:
        # Fresh memory for a whole block of long vectors would cost as much as their transforms.
        step = max(1, _BLOCK_ENTRIES // max(self._X.shape))
        for i in range(0, len(rows), step):
            images = self._whole(side, self._sides[side].spread(rows[i : i + step]))
            self._sides[1 - side].gather(images, out[i : i + step])

    def _whole(self, side: int, rows: Rows) -> Rows:
        """Products with all of X, in room that this thread's next call uses again."""
        rooms, shape = vars(self._rooms), (len(rows), self._X.shape[1 - side])
        if (out := rooms.get(str(side))) is None or tuple(out.shape) != shape:
            out = rooms[str(side)] = self.engine.empty(*shape)
        self._native.multiply(side, rows, out)
        return out

    @cached_property
    def gram_product(self) -> Callable[[Rows, Rows], None] | None:
        if self.native_products is None:
            return None
        side = int(self.shape[0] > self.shape[1])
        short, square = self._sides[side], self._by_difference(side)
        if square is None and not isinstance(self._sides[1 - side], Picked):
            return None

        def product(rows: Rows, out: Rows) -> None:
            rows = short.spread(rows)
            short.gather(square(rows) if square else self._square(side, rows), out)

        return product

    def _square(self, side: int, rows: Rows) -> Rows:
        """The Gram product on a whole side. The long vectors of a block may not fit at once."""
        images = self.engine.empty(*rows.shape)
        for i in range(len(rows)):
            between = self._sides[1 - side].keep(self._whole(side, rows[i : i + 1]))
            self._native.multiply(1 - side, between, images[i : i + 1])
        return images

    def _by_difference(self, side: int) -> Callable[[Rows], Rows] | None:
        """The same by X's own Gram product, less that of what the other side leaves out."""
        long, engine = self._sides[1 - side], self.engine
        others = self._others() if self._others and side == 0 else None
        known = others or not isinstance(long, Picked)
        alike = side == (self._X.shape[0] > self._X.shape[1])
        if not (quick := known and alike and capability(self._X, "gram_product")):
            return None
        with engine.scope():
            taken = self._whole(1 - side, long.basis) * 1 if isinstance(long, Without) else None
        dropped = others and others.native_products

        def square(rows: Rows) -> Rows:
            quick(rows, images := engine.empty(*rows.shape))
            if taken is not None:
                images -= engine.matmul(engine.matmul(rows, taken.T), taken)
            if dropped:
                images -= dropped._square(0, rows) * float(dropped.scales[0] / self.scales[0]) ** 2
            return images

        return square


def without(X: TrajectoryOperator, P: Array, Q: Array) -> Part:
    """(I - P Pᵀ) X (I - Q Qᵀ), for orthonormal columns, of which there may be none."""
    return Part(X, *(partial(Without, basis) if basis.size else Side for basis in (P, Q)))


def picked(
    X: TrajectoryOperator, rows: Integers | None, columns: Integers | None, others: Others = None
) -> Part:
    """Some rows and columns of X. None stands for all."""
    sides = (Side if picks is None else partial(Picked, picks) for picks in (rows, columns))
    return Part(X, *sides, others=others)
