"""One typed view of any trajectory operator, and the operators that derive from it.

Solvers and variants see `Operator` alone. `as_operator` wraps a plug-in's operator, and is the one
place that reads its capabilities. Each has a default that rests on the plain products.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self, TypeAlias

import numpy as np

from ssaref._data.geometry import Integers, binary_scale, slices
from ssaref._runtime.threads import Crew, cached_property, threads_of
from ssaref._settings.settings import Settings, pinned
from ssaref.errors import ConvergenceError, InputError
from ssaref.protocols import (
    LEFT,
    RIGHT,
    Array,
    Arrays,
    Native,
    Product,
    TrajectoryOperator,
    capability,
)

# Builds the operator of the columns that a restriction drops, or gives None if that would not pay.
Dropped: TypeAlias = "Callable[[], Operator | None]"

_BLOCK_ENTRIES = 2**20  # The most that long vectors take at once, where they are not kept.
_THREADED_ENTRIES = 2**17  # Fewer are copied before a thread has woken.


class Operator(ABC):
    """An L x K matrix X, or a stack of them, with all that solvers and variants ask of one.

    It is a `ssaref.TrajectoryOperator`, and its own `ssaref.protocols.NativeProducts`. A subclass
    sets the attributes and writes `multiply`. Every other member has a default.

    Attributes
    ----------
    shape : tuple of int
        (L, K).
    engine, scales, nbytes
        As in `ssaref.protocols.NativeProducts`.
    """

    shape: tuple[int, int]
    engine: Arrays
    scales: Array
    nbytes: int

    @abstractmethod
    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        """Write a product with X / scale for each vector.

        Parameters
        ----------
        side, rows, out
            As in `ssaref.protocols.NativeProducts`.
        """

    @property
    def dtype(self) -> np.dtype[Any]:
        """The working precision."""
        return self.engine.dtype

    @property
    def members(self) -> int:
        """How many matrices it holds: more than one in a stack."""
        return len(self.scales)

    @property
    def native_products(self) -> Self:
        """The operator itself."""
        return self

    @property
    def symmetric(self) -> bool:
        """Whether the leading square block of X is known to be symmetric."""
        return False

    @property
    def gram_product(self) -> Product | None:
        """The Gram product of the short side, if there is a quicker one than `gram`."""
        return None

    @property
    def source(self) -> TrajectoryOperator:
        """What a solver is given: the operator that this one wraps, or else this one."""
        return self

    @property
    def T(self) -> "Operator":
        """The transpose."""
        return _Transpose(self)

    def scope(self) -> AbstractContextManager[object]:
        """Return a context to enter before any native product."""
        return self.engine.scope()

    def matvec(self, v: Array, /) -> Array:
        """Return X v.

        Parameters
        ----------
        v : array of shape (K,) or (K, m)
            A vector, or a block of columns.
        """
        return self._through_engine(RIGHT, v)

    def rmatvec(self, u: Array, /) -> Array:
        """Return Xᵀ u.

        Parameters
        ----------
        u : array of shape (L,) or (L, m)
            A vector, or a block of columns.
        """
        return self._through_engine(LEFT, u)

    def apply(self, side: int, rows: Native) -> Native:
        """Return what `multiply` writes, in a new array.

        Parameters
        ----------
        side, rows
            As for `multiply`.
        """
        out = self.engine.empty(len(rows), self.shape[1 - side])
        self.multiply(side, rows, out)
        return out

    def gram(self, rows: Native, out: Native) -> None:
        """Write XXᵀu / scale² for each vector, by two products. Its error is about eps·σ₁·‖Xᵀu‖.

        Parameters
        ----------
        rows, out
            As for `multiply`.
        """
        if len(rows) == self.members:  # As in every step of a solver.
            between = self._workspace(RIGHT, len(rows))
            self.multiply(LEFT, rows, between)
            self.multiply(RIGHT, between, out)
            return
        for block in self._blocks(len(rows)):
            self.multiply(RIGHT, self.apply(LEFT, rows[block]), out[block])

    def squared_norms(self, U: Array) -> Array | None:
        """Return ‖Xᵀu‖² for each column, to within eps·σ₁², if `gram_product` can give that.

        Parameters
        ----------
        U : array of shape (L, m)
            The columns.
        """
        with self.scope():
            if self.shape[0] > self.shape[1] or self.gram_product is None:
                return None
            images = self.engine.empty(*U.T.shape)
            self.gram_product(self.engine.put(U.T), images)
            squares: Array = np.vecdot(self.engine.get(images), U.T)
        return squares * float(self.scales[0]) ** 2

    def select_members(self, indices: Integers, /) -> "Operator":
        """Return the stack of some members, with the scales that they have here.

        Parameters
        ----------
        indices : array of int
            The members, in the order wanted.
        """
        return _SomeMembers(self, indices)

    def restrict(
        self, rows: Integers | None, columns: Integers | None, dropped: "Dropped | None" = None
    ) -> "Operator":
        """Return the submatrix of some rows and columns.

        Parameters
        ----------
        rows, columns : arrays of int
            Those to keep. None stands for all.
        dropped : callable, optional
            Builds the operator of the other columns, or returns None. With that the submatrix can
            have a Gram product: this operator's, less theirs.
        """
        with self.scope():
            left, right = (
                _Whole(self.engine, n) if kept is None else _Restriction(self.engine, n, kept)
                for n, kept in zip(self.shape, (rows, columns), strict=True)
            )
        return _Compression(self, left, right, dropped)

    def deflate(self, P: Array, Q: Array) -> "Operator":
        """Return (I - P Pᵀ) X (I - Q Qᵀ).

        Parameters
        ----------
        P, Q : arrays of shapes (L, p) and (K, q)
            Orthonormal columns, of which there may be none.
        """
        with self.scope():
            left, right = (
                _Deflation(self.engine, basis) if basis.size else _Whole(self.engine, n)
                for n, basis in zip(self.shape, (P, Q), strict=True)
            )
        return _Compression(self, left, right)

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own workspace and Gram product, if it is asked for them."""
        made_on_demand = "_workspaces", "gram_product"
        return {name: value for name, value in vars(self).items() if name not in made_on_demand}

    def _through_engine(self, side: int, vectors: Array) -> Array:
        vectors, length = np.asarray(vectors), self.shape[side]
        if vectors.ndim not in (1, 2) or len(vectors) != length or vectors.dtype.kind == "c":
            raise InputError(
                f"cannot multiply {'X' if side == RIGHT else 'Xᵀ'} by {vectors.dtype} of shape "
                f"{vectors.shape}: X is {self.shape}, so give real ({length},) or ({length}, m)"
            )
        with self.scope():
            rows = self.engine.get(self.apply(side, self.engine.put(np.atleast_2d(vectors.T))))
        rows *= self.scales.astype(self.dtype)[:, None]
        return rows.T if vectors.ndim == 2 else rows[0]

    def _blocks(self, count: int) -> list[slice]:
        """Groups of vectors whose long images fit at once. A stack's vectors stay together."""
        return slices(count, max(self.members, _BLOCK_ENTRIES // max(self.shape)))

    def _workspace(self, side: int, count: int) -> Native:
        """Memory for vectors of one side, which this thread's next call is given again.

        The first touch of fresh memory would cost as much as the transforms of a long vector.
        """
        held, key = self._workspaces, (threading.get_ident(), side)
        if key not in held or len(held[key]) != count:
            held[key] = self.engine.empty(count, self.shape[side])
        return held[key]

    @cached_property
    def _workspaces(self) -> dict[tuple[int, int], Native]:
        return {}


def as_operator(X: TrajectoryOperator, settings: Settings, members: int = 1) -> Operator:
    """Wrap any operator, with the capabilities that it declares and defaults for the others.

    Parameters
    ----------
    X : TrajectoryOperator
        The operator, or a stacked one.
    settings : Settings
        They are in force whenever X is called.
    members : int
        The number of matrices in a stack.
    """
    return _Wrapper(X, settings, members)


class _Wrapper(Operator):
    def __init__(self, X: TrajectoryOperator, settings: Settings, members: int) -> None:
        self._X, self._settings, self._members = X, settings, members
        self.shape = X.shape
        with pinned(settings):
            self._native = capability(X, "native_products")
        if self._native is None:
            self.engine, self.nbytes = Arrays(np.dtype(X.dtype), threads_of(settings)), 0
        else:
            self.engine, self.nbytes = self._native.engine, self._native.nbytes

    @cached_property
    def scales(self) -> Array:
        """Those that X declares, or else those of one random product."""
        if self._native is not None:
            return self._native.scales
        K = self.shape[1]
        rows = self.engine.uniform(np.random.default_rng(0), self._members, K) / math.sqrt(K)
        return np.array([binary_scale(image) for image in self._plain_product(RIGHT, rows)])

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        if self._native is not None:
            self._native.multiply(side, rows, out)
            return
        np.divide(self._plain_product(side, rows), self.scales.astype(out.dtype)[:, None], out=out)
        if not np.isfinite(out).all():
            raise ConvergenceError("the operator's product holds NaN or infinity")

    def _plain_product(self, side: int, rows: Array) -> Array:
        product = self.matvec if side == RIGHT else self.rmatvec
        return product(rows[0])[None] if len(rows) == 1 else product(rows.T).T

    def matvec(self, v: Array, /) -> Array:
        with pinned(self._settings):
            return np.asarray(self._X.matvec(v))

    def rmatvec(self, u: Array, /) -> Array:
        with pinned(self._settings):
            return np.asarray(self._X.rmatvec(u))

    @contextmanager
    def scope(self) -> Iterator[None]:
        with pinned(self._settings), self.engine.scope():
            yield

    @property
    def members(self) -> int:
        return self._members

    @property
    def source(self) -> TrajectoryOperator:
        return self._X

    @property
    def symmetric(self) -> bool:
        return bool(capability(self._X, "symmetric"))

    @cached_property
    def gram_product(self) -> Product | None:
        if self._native is None or self._members > 1:
            return None
        with pinned(self._settings):
            return capability(self._X, "gram_product")

    def select_members(self, indices: Integers, /) -> Operator:
        select = capability(self._X, "select_members")
        if select is None:
            return super().select_members(indices)
        with pinned(self._settings):
            some = _Wrapper(select(indices), self._settings, len(indices))
        some.scales = self.scales[indices]
        return some


class _Derived(Operator):
    """An operator that works through another, in the same arrays and at the same scale."""

    def __init__(self, X: Operator, shape: tuple[int, int]) -> None:
        self._X, self.shape = X, shape
        self.engine, self.scales, self.nbytes = X.engine, X.scales, X.nbytes

    def scope(self) -> AbstractContextManager[object]:
        return self._X.scope()


class _Transpose(_Derived):
    def __init__(self, X: Operator) -> None:
        super().__init__(X, (X.shape[1], X.shape[0]))

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        self._X.multiply(1 - side, rows, out)

    @property
    def symmetric(self) -> bool:
        return self._X.symmetric

    @property
    def gram_product(self) -> Product | None:
        """X and its transpose have the same short side, unless they are square."""
        return None if self.shape[0] == self.shape[1] else self._X.gram_product

    def select_members(self, indices: Integers, /) -> Operator:
        return self._X.select_members(indices).T


class _SomeMembers(_Derived):
    """Some members of a stack that cannot part with the others, and multiplies zeros by those."""

    def __init__(self, X: Operator, indices: Integers) -> None:
        super().__init__(X, X.shape)
        self._indices, self.scales = indices, X.scales[indices]

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        for group in slices(len(rows), self.members):  # A single member takes any number.
            every = self.engine.empty(self._X.members, self.shape[side])
            every[...] = 0
            every[self._indices] = rows[group]
            out[group] = self._X.apply(side, every)[self._indices]

    @property
    def symmetric(self) -> bool:
        return self._X.symmetric

    def select_members(self, indices: Integers, /) -> Operator:
        return _SomeMembers(self._X, self._indices[indices])


class _Whole:
    """One side of X, as the identity B = I. A subclass is another B, for which BBᵀ projects."""

    def __init__(self, engine: Arrays, length: int) -> None:
        self.engine, self.length = engine, length

    def extend(self, rows: Native) -> Native:
        """Return B x for each row, and leave the rows as they are."""
        return rows

    def reduce(self, rows: Native, out: Native) -> None:
        """Write Bᵀy for each row. The rows may be overwritten."""
        self.project(rows)
        out[...] = rows

    def project(self, rows: Native) -> None:
        """Replace each row y by BBᵀy."""


class _Restriction(_Whole):
    """B holds some columns of the identity."""

    def __init__(self, engine: Arrays, whole_length: int, kept: Integers) -> None:
        super().__init__(engine, len(kept))
        self._kept, self._whole_length = kept, whole_length

    def extend(self, rows: Native) -> Native:
        extended = self.engine.empty(len(rows), self._whole_length)
        extended[...] = 0
        for whole, row in zip(extended, rows, strict=True):
            whole[self._kept] = row
        return extended

    def reduce(self, rows: Native, out: Native) -> None:
        if self.engine.xp is not np:
            out[...] = rows[:, self._kept]
            return

        def take(run: range) -> None:
            part = slice(run.start, run.stop)
            rows.take(self._kept[part], 1, out[:, part], "clip")  # Any other mode makes a copy.

        # The first touch of fresh memory costs as much as a transform, and threads can share it.
        with Crew(self.engine.threads) as pool:
            pool.share(take, self.length, _THREADED_ENTRIES)

    def project(self, rows: Native) -> None:
        rows *= self._mask

    @cached_property
    def _mask(self) -> Native:
        return self.extend(self.engine.put(np.ones((1, self.length))))


class _Deflation(_Whole):
    """B = I - Q Qᵀ, for orthonormal columns Q. `basis` has them as rows."""

    def __init__(self, engine: Arrays, Q: Array) -> None:
        super().__init__(engine, len(Q))
        self.basis = engine.put(np.ascontiguousarray(Q.T))

    def extend(self, rows: Native) -> Native:
        deflated: Native = rows - self._along_basis(rows)
        return deflated

    def project(self, rows: Native) -> None:
        rows -= self._along_basis(rows)

    def _along_basis(self, rows: Native) -> Native:
        amounts = self.engine.matmul(rows, self.basis.T)
        if len(self.basis) > 1:
            return self.engine.matmul(amounts, self.basis)
        outer: Native = amounts * self.basis  # BLAS is slow at an outer product.
        return outer


class _Compression(_Derived):
    """Aᵀ X B, where A and B each restrict, deflate or keep one side of X."""

    def __init__(
        self, X: Operator, left: _Whole, right: _Whole, dropped: "Dropped | None" = None
    ) -> None:
        super().__init__(X, (left.length, right.length))
        self._sides, self._dropped = (left, right), dropped
        self.nbytes += 3 * sum(X.shape) * self.dtype.itemsize

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        for block in self._X._blocks(len(rows)):
            images = self._X._workspace(1 - side, block.stop - block.start)
            self._X.multiply(side, self._sides[side].extend(rows[block]), images)
            self._sides[1 - side].reduce(images, out[block])

    @cached_property
    def gram_product(self) -> Product | None:
        side = RIGHT if self.shape[0] > self.shape[1] else LEFT
        short, long = self._sides[side], self._sides[1 - side]
        downdated = self._downdated_gram(side)
        if downdated is None and not isinstance(long, _Restriction):
            return None

        def product(rows: Native, out: Native) -> None:
            rows = short.extend(rows)
            short.reduce(downdated(rows) if downdated else self._projected_gram(side, rows), out)

        return product

    def _projected_gram(self, side: int, rows: Native) -> Native:
        """X BBᵀXᵀu by two products. Projecting is quicker than reducing and extending."""
        images = self.engine.empty(*rows.shape)
        between = self._X._workspace(1 - side, 1)
        for one in slices(len(rows), 1):
            self._X.multiply(side, rows[one], between)
            self._sides[1 - side].project(between)
            self._X.multiply(1 - side, between, images[one])
        return images

    def _downdated_gram(self, side: int) -> Callable[[Native], Native] | None:
        """The same by X's own Gram product, less that of what the long side leaves out."""
        X, long, engine = self._X, self._sides[1 - side], self.engine
        if side != (RIGHT if X.shape[0] > X.shape[1] else LEFT):
            return None
        dropped = self._dropped() if self._dropped and side == LEFT else None
        if dropped is None and isinstance(long, _Restriction):
            return None
        whole_gram = X.gram_product
        if whole_gram is None:
            return None
        with self.scope():
            deflated = X.apply(1 - side, long.basis) if isinstance(long, _Deflation) else None

        def product(rows: Native) -> Native:
            images = engine.empty(*rows.shape)
            whole_gram(rows, images)
            if deflated is not None:
                images -= engine.matmul(engine.matmul(rows, deflated.T), deflated)
            if dropped is not None:
                theirs = engine.empty(*rows.shape)
                dropped.gram(rows, theirs)
                images -= theirs * float(dropped.scales[0] / X.scales[0]) ** 2
            return images

        return product

    def gram(self, rows: Native, out: Native) -> None:
        left = self._sides[LEFT]
        left.reduce(self._projected_gram(LEFT, left.extend(rows)), out)
