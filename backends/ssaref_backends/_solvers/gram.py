"""The solver "gram": Lanczos on XXᵀ, in as many runs as its squared values need."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ssaref.protocols import Array, TrajectoryOperator, Triples
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.convergence import converge, excess
from ssaref_backends._krylov.correction import newton_step
from ssaref_backends._krylov.dimension import dimension, survivors
from ssaref_backends._krylov.gram import Gram, Quick, bulk, quick_error
from ssaref_backends._krylov.probe import BLUR, nothing_missed, threshold
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.rayleigh_ritz import refined
from ssaref_backends._krylov.ritz import Ritz
from ssaref_backends._krylov.stacks import solve_together
from ssaref_backends._solvers.lanczos import lanczos


# From this ratio of the sides on, it is quicker to correct the quick product's vectors from X than
# to take every step on X.
_WORTH_CORRECTING = 12


@dataclass(frozen=True, eq=False)
class Found:
    """Converged values in descending order, with their left vectors (1, k, L)."""

    sigma: Array
    U: Native


@dataclass(frozen=True)
class GramLanczos:
    """A `TruncatedSVD` whose only basis is on the short side of X."""

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        with solving(operator, rank) as products:
            return solve_gram(products, rank, "gram")

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        with solving(operator, rank, operator.members) as products:
            return solve_together(Gram(products, _room(products, rank)), rank, "gram")


def _room(products: Products, rank: int) -> int:
    return dimension(products, rank, 1, 10 * rank + 100)


def solve_gram(products: Products, rank: int, method: str, found: Found | None = None) -> Triples:
    """Find the left vectors beyond those `found`, and the rest from X, which checks them too."""
    nothing = Found(np.zeros(0), products.engine.empty(1, 0, products.sizes[0]))
    found, restarts = _left_vectors(products, rank, found or nothing)
    correction = partial(newton_step, products) if products.quick_gram else None
    if triples := refined(products, found.U[0], correction):
        return products.triples(*triples, method, restarts)
    return replace(lanczos.solve(products, rank), method=f"{method}, then lanczos")


def _left_vectors(products: Products, rank: int, found: Found) -> tuple[Found, int]:
    """Lock what each run resolves. Once there are enough, probe, and challenge as Lanczos does."""
    (L, K), tolerance = products.sizes, products.tolerance
    room, restarts = _room(products, rank), 0
    start, guess, may_correct = None, found.sigma.min(initial=np.inf), K > _WORTH_CORRECTING * L
    error = 0.0  # In a first run, the quick product's error is no more than the run's own.
    while True:
        locked, first = len(found.sigma), found.sigma.max(initial=0)
        quick, rough = Quick(0, 0), False
        if locked:
            error = error or quick_error(products, found.U)
            quick = Quick(error, error / (tolerance * first or 1))
            if rough := bool(guess <= quick.floor and may_correct and locked < rank):
                quick = Quick(error, math.sqrt(error / BLUR))
        wanted = max(1, rank - locked)
        run = Gram(
            products, room - locked, start, found.U, first, quick if guess > quick.floor else None
        )
        ritz, count, more = _resolve(run, wanted)
        sigma, restarts, rough = ritz.sigma[0], restarts + more, rough and guess > quick.floor

        # A challenger that converged below the bar was the largest value left.
        if count and locked == rank and sigma[0] <= threshold(found.sigma, tolerance):
            return found, restarts
        joined, start, guess = _joined(found, run, ritz, count), None, bulk(sigma, wanted)
        if count < wanted:  # The next run starts from what this one has learnt of the rest.
            start = run.combine(0, ritz.Y[:, :, count:wanted].sum(axis=2, keepdims=True))[:, 0]
        elif locked < rank:
            blur = error if locked else products.engine.eps * sigma[0] ** 2
            if nothing_missed(run, ritz, count, joined.sigma[None], joined.U, blur)[0]:
                return joined, restarts
        if rough:  # Its values are too blurred to be ranked against a later run's.
            may_correct = False
        else:  # A challenger that wins pushes the last one out.
            found = Found(joined.sigma[:rank], joined.U[:, :rank])
        del run, joined


def _resolve(run: Gram, wanted: int) -> tuple[Ritz, int, int]:
    """End a run. Return its triples, how many leading ones are right, and how often it restarted."""
    restarts = 0
    while True:
        ritz = converge(run, wanted)[1]
        sigma, late = ritz.sigma[0], excess(run, ritz)[0] > 1
        if not late[: run.target(sigma, wanted)].any():
            wrong = np.append((late | (sigma < run.floor(float(sigma[0]))))[:wanted], True)
            return ritz, int(np.argmax(wrong)), restarts
        run.thick_restart(ritz, survivors(wanted, run.dimension))
        restarts += 1


def _joined(found: Found, run: Gram, ritz: Ritz, count: int) -> Found:
    """Add a run's leading triples to those found before."""
    if not count:
        return found
    locked = len(found.sigma)
    U = run.engine.empty(1, locked + count, found.U.shape[2])
    U[:, :locked] = found.U
    run.combine(0, ritz.Y[:, :, :count], U[:, locked:])
    sigma = np.append(found.sigma, ritz.sigma[0, :count])
    if locked and sigma[locked] > sigma[locked - 1]:
        order = np.argsort(-sigma, kind="stable")
        return Found(sigma[order], U[:, order])
    return Found(sigma, U)


gram = GramLanczos()
