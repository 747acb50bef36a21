"""What every method is given, a `Problem`, and what it gives back, which is `Found`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ssaref import Settings
from ssaref.errors import ConvergenceError
from ssaref.protocols import Array, Arrays, Native, Product, Triples
from ssaref.toolkit import Crew, Operator, cached_property, progress, serial_blas
from ssaref_backends._engine import thread_pool
from ssaref_backends._svd.orthogonalize import VectorOps, vector_ops

MARGIN = 4  # In tolerances: what a measured residual may be, and how near two values count as tied.

# Residuals of 16 eps·σ₁ are as small as the rounding in the products lets a solver claim.
_LEAST_TOLERANCE_IN_EPS = 16
_LEAST_LEVEL = 1e-150  # It is not 0, and has a square.


@dataclass
class Budget:
    """The products that a solve may take, and what it has spent. `report` hears of each."""

    limit: float = math.inf
    report: Callable[[int], object] = lambda products: None
    products: int = 0
    restarts: int = 0

    def spend(self, products: int) -> None:
        if self.products + products > self.limit:
            raise ConvergenceError(
                f"the solver did not converge within max_products={self.limit}: raise "
                "max_products, krylov_dimension or tolerance",
                argument="max_products",
            )
        self.products += products
        self.report(products)


class _Counted(Operator):
    """An operator whose products come out of a budget. One for a whole stack counts once."""

    def __init__(self, X: Operator, budget: Budget) -> None:
        self._X, self._budget, self._members = X, budget, X.members
        self.shape, self.engine, self.scales, self.nbytes = X.shape, X.engine, X.scales, X.nbytes

    def multiply(self, side: int, rows: Native, out: Native, /) -> None:
        self._budget.spend(len(rows) // self._members)
        self._X.multiply(side, rows, out)

    @property
    def gram_product(self) -> Product | None:
        return self._counted_gram if self._X.gram_product else None

    def _counted_gram(self, rows: Native, out: Native) -> None:
        assert self._X.gram_product is not None
        self._budget.spend(2 * len(rows))
        self._X.gram_product(rows, out)


@dataclass(frozen=True, eq=False)
class Found:
    """Converged triples of A, in descending order and with their vectors in rows.

    Attributes
    ----------
    V, residuals : arrays or None
        A method on A Aᵀ has neither until its end.
    is_final : bool
        Whether they are the answer. If not, they are locked, and a further run looks for the rest.
    start, guess : array (1, L) or None, and float
        For that run: the sum of the vectors that had not converged, and about the least value
        that is still wanted.
    """

    sigma: Array
    U: Native
    V: Native | None = None
    residuals: Array | None = None
    is_final: bool = False
    start: Native | None = None
    guess: float = math.inf

    def __len__(self) -> int:
        return len(self.sigma)

    def pick(self, which: slice | NDArray[np.intp]) -> "Found":
        """Some of the triples."""
        V = None if self.V is None else self.V[which]
        residuals = None if self.residuals is None else self.residuals[which]
        return replace(self, sigma=self.sigma[which], U=self.U[which], V=V, residuals=residuals)


@dataclass(frozen=True, eq=False)
class Problem:
    """To find the leading triples of A = X / scale.

    The scale is a power of two, so that squares neither overflow nor underflow.

    Attributes
    ----------
    X : Operator
        One matrix, or a stack. It has been `transposed` if that gives it fewer rows.
    rank, level : int and float
        So many triples are wanted, but none under the level except the first.
    """

    X: Operator
    rank: int
    settings: Settings
    budget: Budget
    pool: Crew
    random: np.random.Generator
    level: float = 0
    transposed: bool = False

    @cached_property
    def A(self) -> Operator:
        """The operator to multiply by."""
        return _Counted(self.X, self.budget)

    @property
    def engine(self) -> Arrays:
        return self.X.engine

    @cached_property
    def ops(self) -> VectorOps:
        return vector_ops(self.engine, self.pool, self.X.members)

    @cached_property
    def tolerance(self) -> float:
        """What a residual may be, over σ₁."""
        return max(self.settings.tolerance or 0, _LEAST_TOLERANCE_IN_EPS * self.engine.eps)

    def threshold(self, sigma: Array) -> Array:
        """What a missed value would exceed, given those found along the last axis."""
        last = sigma[..., : self.rank][..., -1] + MARGIN * self.tolerance * sigma[..., 0]
        return last if sigma.shape[-1] >= self.rank else np.minimum(last, self.level)

    def nothing(self) -> Found:
        """No triples."""
        return Found(np.zeros(0), self.engine.empty(0, self.X.shape[0]))

    def select_members(self, indices: NDArray[np.intp]) -> "Problem":
        """That of some members of a stack, which count their further products apart."""
        return replace(self, X=self.X.select_members(indices), budget=replace(self.budget))

    def random_units(self, basis: Native, loss: float = 0) -> Native:
        """For each member of a basis (members, j, n), a random unit row at right angles to it."""
        members, count, n = basis.shape
        rows = self.engine.uniform(self.random, members, n)
        ops = vector_ops(self.engine, self.pool, members)
        ops.normalize(rows, ops.orthogonalize(rows, basis, loss) if count else ops.norms(rows))
        return rows

    def triples(self, found: Found, method: str, member: int = 0) -> Triples:
        """Those of the caller's matrix, with U and V still in the engine's arrays."""
        assert found.V is not None
        assert found.residuals is not None
        left, right = (found.V, found.U) if self.transposed else (found.U, found.V)
        return Triples(
            (found.sigma * self.X.scales[member]).astype(self.engine.dtype),
            left.T,
            right.T,
            residuals=found.residuals / (found.sigma[0] or 1),
            method=method,
            products=self.budget.products,
            restarts=self.budget.restarts,
        )


@contextmanager
def solving(
    X: Operator, rank: int, settings: Settings, level: float | None = None, seed: int = 0
) -> Iterator[Problem]:
    """Open a solve, with a budget of products, a progress bar and threads, and BLAS held back."""
    transposed = X.shape[0] > X.shape[1]
    with (
        serial_blas(),
        X.scope(),
        progress("Decomposing", "products") as report,
        thread_pool(X.engine) as pool,
    ):
        yield Problem(
            X.T if transposed else X,
            rank,
            settings,
            Budget(settings.max_products or 10_000 + 200 * rank, report),
            pool,
            np.random.default_rng(seed),
            0 if level is None else max(level / X.scales[0], _LEAST_LEVEL),
            transposed,
        )
