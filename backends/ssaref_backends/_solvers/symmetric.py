"""The solver "symmetric": Lanczos on X itself, at the default window."""

from dataclasses import dataclass
from typing import Any

from ssaref.protocols import TrajectoryOperator, Triples
from ssaref_backends._krylov.convergence import before_first, converge, excess
from ssaref_backends._krylov.dimension import dimension
from ssaref_backends._krylov.probe import nothing_missed
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.stacks import solve_together
from ssaref_backends._krylov.symmetric import Symmetric, is_symmetric
from ssaref_backends._solvers.gram import Found, solve_gram
from ssaref_backends._solvers.lanczos import lanczos


@dataclass(frozen=True)
class SymmetricLanczos:
    """A `TruncatedSVD`. It leaves any other X, and whatever one run does not find, to "gram"."""

    disposable = True

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        with solving(operator, rank) as products:
            return _solve(products, rank)

    def solve_above(self, operator: TrajectoryOperator, level: float, most: int) -> Triples:
        with solving(operator, most, level=level) as products:
            return _solve(products, most)

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        with solving(operator, rank, operator.members) as products:
            if run := _start(products, rank):
                return solve_together(run, rank, "symmetric")
        return lanczos.solve_stack(operator, rank)


def _solve(products: Products, rank: int) -> Triples:
    if not (run := _start(products, rank)):
        return solve_gram(products, rank, "gram")
    ritz = converge(run, rank)[1]
    needed = run.needed(ritz.sigma[0], rank)
    count = before_first(excess(run, ritz)[0, :needed] > 1)
    sigma, found = ritz.sigma[0, :count], None
    if count:
        U, V = run.vectors(ritz, count)
        if count == needed and nothing_missed(run, ritz, rank, sigma[None], U)[0]:
            return products.triples(sigma, U[0], V[0], ritz.residuals[0, :count], "symmetric")
        found = Found(sigma, U)
        del V
    start = run.blend(ritz, slice(count, needed)) if count < needed else None
    del run
    return solve_gram(products, rank, "symmetric, then gram", found, start)


def _start(products: Products, rank: int) -> Symmetric | None:
    if not is_symmetric(products.operator):
        return None
    # Enough for white noise, which takes the most steps, since this run is not restarted.
    steps = dimension(products, rank, 1, 10 * rank + 300)
    return Symmetric(products, steps) if steps > rank else None


symmetric = SymmetricLanczos()
