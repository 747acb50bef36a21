"""An operator as solvers want it: short side first, scaled near 1, vectors in rows, counted."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ssaref import get_settings
from ssaref.errors import ConvergenceError
from ssaref.protocols import Array, NativeProducts, TrajectoryOperator, Triples, capability
from ssaref.toolkit import Crew, binary_scale, progress, serial_blas
from ssaref_backends._engine_base import Engine, Native

# Residuals of 16 eps·σ₁ are as small as the rounding in the products lets a solver claim.
_TOLERANCE_IN_EPS = 16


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
        self._operator, self._flipped = operator, orient and L > K
        self.sizes = (K, L) if self._flipped else (L, K)
        self.count = 0
        self.limit = math.inf
        self.advance: Callable[[int], object] = lambda done: None
        self.crew = Crew(1)
        self.random = np.random.default_rng(0)
        self.members = members
        self.series: Array | None = capability(operator, "hankel_series")
        self.native: NativeProducts | None = capability(operator, "native_products")
        if self.native:
            self.engine: Engine = self.native.engine
            self.scales = self.native.scales
        else:
            self.engine = Engine(np.dtype(operator.dtype))
            samples = self._plain(1, self.random_rows(members, K) / math.sqrt(K))
            self.scales, self.count = np.array([*map(binary_scale, samples)]), 1
            self._divisors = self.scales.astype(self.engine.dtype)[:, None]
        self.tolerance = max(get_settings().tolerance or 0, _TOLERANCE_IN_EPS * self.engine.eps)

    def apply(self, side: int, rows: Native, out: Native = None) -> Native:
        """Multiply rows of one side into rows of the other: Aᵀu for side 0, A v for side 1."""
        if out is None:
            out = self.engine.empty(len(rows), self.sizes[1 - side])
        spent = len(rows) // self.members
        if self.count + spent > self.limit:
            raise ConvergenceError(
                f"the solver did not converge within max_products={self.limit}: raise "
                "max_products, krylov_dimension or tolerance"
            )
        self.count += spent
        self.advance(spent)
        side ^= self._flipped
        if self.native:
            self.native.multiply(side, rows, out)
        else:
            np.divide(self._plain(side, rows), self._divisors, out=out)
            if not np.isfinite(out).all():
                raise ConvergenceError("the operator's product holds NaN or infinity")
        return out

    def _plain(self, side: int, rows: Array) -> Array:
        product = self._operator.matvec if side else self._operator.rmatvec
        return np.asarray(product(rows[0]))[None] if len(rows) == 1 else product(rows.T).T

    def random_rows(self, count: int, length: int) -> Native:
        """Seeded rows, uniform on [-1/2, 1/2]."""
        rows = self.random.random((count, length), dtype=self.engine.dtype)
        rows -= 0.5
        return self.engine.put(rows)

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
        U, V = self.engine.get(left).T, self.engine.get(right).T
        return Triples(
            (sigma * self.scales[member]).astype(self.engine.dtype),
            *((V, U) if self._flipped else (U, V)),
            residuals=residuals / (sigma[0] or 1),
            method=method,
            products=self.count,
            restarts=restarts,
        )


@contextmanager
def solving(operator: TrajectoryOperator, rank: int, members: int = 1) -> Iterator[Products]:
    """Start a solve: a budget of products, a progress bar, threads, and BLAS held back."""
    with serial_blas(), progress("Decomposing", "products") as advance:
        products = Products(operator, members)
        products.limit = get_settings().max_products or 10_000 + 200 * rank
        products.advance = advance
        engine = products.engine
        with engine.scope(), Crew(engine.threads, engine.scope) as products.crew:
            yield products
