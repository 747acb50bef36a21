"""The solver "gram": Lanczos on XXᵀ, in as many runs as its squared values need."""

from dataclasses import dataclass, replace

import numpy as np

from ssaref.protocols import Array, TrajectoryOperator, Triples
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.convergence import converge, excess
from ssaref_backends._krylov.dimension import dimension, survivors
from ssaref_backends._krylov.gram import Gram, bulk, quick_error
from ssaref_backends._krylov.probe import nothing_missed, threshold
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.rayleigh_ritz import refined
from ssaref_backends._krylov.ritz import Ritz
from ssaref_backends._solvers.lanczos import lanczos


@dataclass(frozen=True, eq=False)
class Found:
    """Converged values in descending order, with their left vectors (1, k, L) and residuals."""

    sigma: Array
    U: Native
    residuals: Array


def gram(operator: TrajectoryOperator, rank: int) -> Triples:
    """A `TruncatedSVD` whose only basis is on the short side of X."""
    with solving(operator, rank) as products:
        return solve_gram(products, rank, "gram")


def solve_gram(products: Products, rank: int, method: str, found: Found | None = None) -> Triples:
    """Find the left vectors beyond those `found`, and the rest from X, which checks them too."""
    nothing = Found(np.zeros(0), products.engine.empty(1, 0, products.sizes[0]), np.zeros(0))
    found, restarts = _left_vectors(products, rank, found or nothing)
    if triples := refined(products, found.U[0], None):
        return products.triples(*triples, method, restarts)
    return replace(lanczos.solve(products, rank), method=f"{method}, then lanczos")


def _left_vectors(products: Products, rank: int, found: Found) -> tuple[Found, int]:
    """Lock what each run resolves. Once there are enough, probe, and challenge as Lanczos does."""
    room, tolerance = dimension(products, rank, 1, 10 * rank + 100), products.tolerance
    start, guess, restarts = None, found.sigma[-1] if len(found.sigma) else 0.0, 0
    error = None if len(found.sigma) else 0.0  # A first run's own rounding is as large as this.
    while True:
        locked, first = len(found.sigma), found.sigma.max(initial=0)
        if locked and not error:
            error = quick_error(products, found.U)
        quick = error if not locked or error < guess * tolerance * first else None
        steps = min(room, products.sizes[0]) - locked
        run, wanted = Gram(products, steps, start, found.U, first, quick), max(1, rank - locked)
        while True:
            ritz = converge(run, wanted)[1]
            late = excess(run, ritz)[0] > 1
            if not late[: run.target(ritz.sigma[0], wanted)].any():
                break
            run.thick_restart(ritz, survivors(wanted, steps))
            restarts += 1

        sigma = ritz.sigma[0]
        count = int(np.argmax(np.append(late | (sigma < run.floor(float(sigma[0]))), True)))
        count, guess = min(count, wanted), bulk(sigma, wanted)
        # A challenger that converged below the bar was the largest value left.
        if count and locked == rank and sigma[0] <= threshold(found.sigma, tolerance):
            return found, restarts
        found, start = _joined(found, run, ritz, count), None
        if count < wanted:  # The next run starts from what this one has learnt of the rest.
            start = run.combine(0, ritz.Y[:, :, count:wanted].sum(axis=2, keepdims=True))[:, 0]
        elif locked == rank:  # The challenger has pushed the last one out. There may be more.
            found = Found(found.sigma[:rank], found.U[:, :rank], found.residuals[:rank])
        elif nothing_missed(run, ritz, count, found.sigma[None], found.U)[0]:
            return found, restarts
        del run


def _joined(found: Found, run: Gram, ritz: Ritz, count: int) -> Found:
    """Add a run's leading triples to those found before."""
    if not count:
        return found
    locked = len(found.sigma)
    U = run.engine.empty(1, locked + count, found.U.shape[2])
    U[:, :locked] = found.U
    run.combine(0, ritz.Y[:, :, :count], U[:, locked:])
    sigma = np.append(found.sigma, ritz.sigma[0, :count])
    residuals = np.append(found.residuals, ritz.residuals[0, :count])
    if locked and sigma[locked] > sigma[locked - 1]:
        order = np.argsort(-sigma, kind="stable")
        return Found(sigma[order], U[:, order], residuals[order])
    return Found(sigma, U, residuals)
