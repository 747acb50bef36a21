"""An operator as solvers want it: short side first, scaled near 1, vectors in rows, counted."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ssaref import get_settings
from ssaref.errors import ConvergenceError
from ssaref.protocols import Array, NativeProducts, TrajectoryOperator, Triples, capability
from ssaref.toolkit import Crew, binary_scale, progress, serial_blas
from ssaref_backends._crew import crew_of
from ssaref_backends._engine_base import Engine, Native, Product, ResidentEngine
from ssaref_backends._krylov.orthogonalize import Algebra, algebra_for
from ssaref_backends._runs import runs

# Residuals of 16 eps·σ₁ are as small as the rounding in the products lets a solver claim.
_TOLERANCE_IN_EPS = 16
_BLOCK_ENTRIES = 2**20  # The most that long vectors take, where they are not kept.
_TINY = 1e-150  # A level that is not 0, and has a square.


class Products:
    """Products with A = X / scale, or with its transpose if that has fewer rows.

    Side 0 holds A's left vectors and side 1 its right ones. The scale is a power of two, so that
    squares neither overflow nor underflow. An operator with native products works in its engine's
    arrays, and any other in NumPy's. Either may be a stack of `members` matrices.
    """

    def __init__(
        self, operator: TrajectoryOperator, members: int = 1, *, orient: bool = True
    ) -> None:
        L, K = operator.shape
        self.operator, self._flipped = operator, orient and L > K
        self.sizes = (K, L) if self._flipped else (L, K)
        self.count = 0
        self.limit = math.inf
        self.level = 0.0  # If it is not 0, no value under it is wanted.
        self.advance: Callable[[int], object] = lambda done: None
        self.crew = Crew(1)
        self.random = np.random.default_rng(0)
        self.members = members
        self.native: NativeProducts | None = capability(operator, "native_products")
        if self.native:
            self.engine: Engine = self.native.engine
            self.scales = self.native.scales
        else:
            self.engine = Engine(np.dtype(operator.dtype))
            samples = self._plain(1, self.random_rows(members, K) / math.sqrt(K))
            self.scales, self.count = np.array([*map(binary_scale, samples)]), 1
        self.tolerance = max(get_settings().tolerance or 0, _TOLERANCE_IN_EPS * self.engine.eps)
        self._between: Native = None

    def algebra(self, members: int | None = None) -> Algebra:
        """The vector operations for this many members, or for all."""
        return algebra_for(self.engine, self.crew, members or self.members)

    def select(self, members: NDArray[np.intp]) -> Self:
        """The products of some members, for a stack that has the capability."""
        some = copy(self)
        some.operator = capability(self.operator, "select_members")(members)
        some.members, some._between = len(members), None
        some.native = capability(some.operator, "native_products")
        some.scales = self.scales[members]
        return some

    def turn(self) -> None:
        """From now on, take the transpose of A for A."""
        self._flipped, self.sizes, self._between = not self._flipped, self.sizes[::-1], None

    def _spend(self, products: int) -> None:
        if self.count + products > self.limit:
            raise ConvergenceError(
                f"the solver did not converge within max_products={self.limit}: raise "
                "max_products, krylov_dimension or tolerance"
            )
        self.count += products
        self.advance(products)

    def apply(self, side: int, rows: Native, out: Native = None) -> Native:
        """Multiply rows of one side into rows of the other: Aᵀu for side 0, A v for side 1."""
        if out is None:
            out = self.engine.empty(len(rows), self.sizes[1 - side])
        self._spend(len(rows) // self.members)
        side ^= self._flipped
        if self.native:
            self.native.multiply(side, rows, out)
        else:
            np.divide(self._plain(side, rows), self.scales.astype(out.dtype)[:, None], out=out)
            if not np.isfinite(out).all():
                raise ConvergenceError("the operator's product holds NaN or infinity")
        return out

    def gram(self, rows: Native, out: Native) -> None:
        """Write A Aᵀ u for each row, by two products. Its error is about eps·σ₁·‖Aᵀu‖."""
        if len(rows) == self.members:
            self._between = self.apply(0, rows, self._between)
            self.apply(1, self._between, out)
            return
        for some in runs(len(rows), _BLOCK_ENTRIES // self.sizes[1]):
            self.apply(1, self.apply(0, rows[some]), out[some])

    @cached_property
    def quick_gram(self) -> Product | None:
        """The same by the operator's own Gram product, whose error may be eps·σ₁²·‖u‖."""
        alone = self.native and self.members == 1
        if not alone or not (product := capability(self.operator, "gram_product")):
            return None

        def counted(rows: Native, out: Native) -> None:
            self._spend(2 * len(rows))
            product(rows, out)

        return counted

    def _plain(self, side: int, rows: Array) -> Array:
        product = self.operator.matvec if side else self.operator.rmatvec
        return np.asarray(product(rows[0]))[None] if len(rows) == 1 else product(rows.T).T

    def random_rows(self, count: int, length: int) -> Native:
        """Seeded rows, uniform on [-1/2, 1/2]."""
        if isinstance(self.engine, ResidentEngine):
            rows = self.engine.uniform(int(self.random.integers(2**63)), count, length)
        else:
            rows = self.random.random((count, length), dtype=self.engine.dtype)
        rows -= 0.5
        return self.engine.put(rows)

    def random_units(self, basis: Native, drift: float = 0) -> Native:
        """For each member of a basis (members, j, n), a random unit row at right angles to it."""
        members, count, n = basis.shape
        rows, algebra = self.random_rows(members, n), self.algebra(members)
        norms = algebra.orthogonalize(rows, basis, drift) if count else algebra.norms(rows)
        algebra.normalize(rows, norms)
        return rows

    def triples(
        self,
        sigma: Array,
        left: Native,
        right: Native,
        residuals: Array,
        method: str,
        restarts: int = 0,
        member: int = 0,
    ) -> Triples:
        """Turn A's triples, with vectors in rows, into X's."""
        if not isinstance(self.engine, ResidentEngine):
            left, right = self.engine.get(left), self.engine.get(right)
        U, V = left.T, right.T
        return Triples(
            (sigma * self.scales[member]).astype(self.engine.dtype),
            *((V, U) if self._flipped else (U, V)),
            residuals=residuals / (sigma[0] or 1),
            method=method,
            products=self.count,
            restarts=restarts,
        )


@contextmanager
def solving(
    operator: TrajectoryOperator, rank: int, members: int = 1, level: float | None = None
) -> Iterator[Products]:
    """Start a solve: a budget of products, a progress bar, threads, and BLAS held back."""
    with serial_blas(), progress("Decomposing", "products") as advance:
        products = Products(operator, members)
        products.limit = get_settings().max_products or 10_000 + 200 * rank
        products.advance = advance
        if level is not None:
            products.level = max(level / products.scales[0], _TINY)
        with products.engine.scope(), crew_of(products.engine) as products.crew:
            yield products
