"""The solver "gram": Lanczos on XXᵀ, in as many runs as its squared values need."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ssaref.protocols import Array, TrajectoryOperator, Triples
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.convergence import before_first, converge, excess
from ssaref_backends._krylov.correction import newton_step
from ssaref_backends._krylov.dimension import dimension, survivors
from ssaref_backends._krylov.gram import Gram, Quick, bulk, quick_error
from ssaref_backends._krylov.probe import BLUR, MARGIN, bar, nothing_missed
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

    disposable = True

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        with solving(operator, rank) as products:
            return solve_gram(products, rank, "gram")

    def solve_above(self, operator: TrajectoryOperator, level: float, most: int) -> Triples:
        with solving(operator, most, level=level) as products:
            return solve_gram(products, most, "gram")

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        with solving(operator, rank, operator.members) as products:
            return solve_together(Gram(products, _room(products, rank)), rank, "gram")


def _room(products: Products, rank: int) -> int:
    return dimension(products, rank, 1, 10 * rank + 100)


def solve_gram(
    products: Products, rank: int, method: str, found: Found | None = None, start: Native = None
) -> Triples:
    """Find the left vectors beyond those `found`, and the rest from X, which checks them too."""
    nothing = Found(np.zeros(0), products.engine.empty(1, 0, products.sizes[0]))
    search = _Search(products, rank, found or nothing, start)
    while not search.run():
        pass
    count = max(1, int(np.sum(search.found.sigma >= products.level)))
    rough = search.found.sigma[:count] if search.rough else None
    if triples := refined(
        products, search.found.U[0, :count], partial(newton_step, products), rough
    ):
        return products.triples(*triples, method, search.restarts)
    del search  # The next solver plans its memory without these vectors.
    products.level = 0
    return replace(lanczos.solve(products, count), method=f"{method}, then lanczos")


class _Search:
    """Runs that each lock what they resolve. The last is probed, and challenged as Lanczos' is."""

    def __init__(self, products: Products, rank: int, found: Found, start: Native) -> None:
        self.products, self.rank, self.found = products, rank, found
        self.restarts, self._room = 0, _room(products, rank)
        self.rough = False  # Whether the vectors found are sure to need correcting.
        self._challenging = len(found.sigma) == rank
        self._start = start
        self._guess = float(found.sigma.min(initial=np.inf))  # At the least value still wanted.
        self._error = 0.0  # The quick product's. In a first run it is no more than the run's own.
        self._may_correct = products.sizes[1] > _WORTH_CORRECTING * products.sizes[0]

    def run(self) -> bool:
        """Make one run, and return whether `found` is complete."""
        products, found, locked = self.products, self.found, len(self.found.sigma)
        quick, rough = self._product()
        first = found.sigma.max(initial=0)
        run = Gram(products, self._room - locked, self._start, found.U, first, quick)
        run.fewest = int(self._challenging or not locked)
        wanted = max(1, self.rank - locked)
        ritz, count = self._resolve(run, wanted)
        sigma = ritz.sigma[0]
        # A challenger that converged below the bar was the largest value left.
        if self._challenging and count and sigma[0] <= bar(products, found.sigma, self.rank):
            return True

        wanted, joined = run.needed(sigma, wanted), _joined(found, run, ritz, count)
        self._start, self._guess = None, bulk(sigma, wanted)
        if count < wanted:
            self._start = run.blend(ritz, slice(count, wanted))
        elif locked < self.rank and self._passes_probe(run, ritz, joined, rough=rough):
            allowed = MARGIN * products.tolerance * joined.sigma[0] * joined.sigma[-1]
            self.found, self.rough = joined, bool(rough and self._error > allowed)
            return True
        if rough:  # Its values are too blurred to be ranked against a later run's.
            self._may_correct = False
        else:  # A challenger that wins may push the last one out.
            self.found = Found(joined.sigma[: self.rank], joined.U[:, : self.rank])
        return len(self.found.sigma) == products.sizes[0]

    def _passes_probe(self, run: Gram, ritz: Ritz, joined: Found, *, rough: bool) -> bool:
        """Whether a run that found all it wanted missed nothing. If not, prepare the next."""
        level = float(bar(self.products, joined.sigma, self.rank))
        blur = self.products.engine.eps * ritz.sigma[0, 0] ** 2
        if len(joined.sigma) < self.rank and blur > BLUR * level**2:
            self._guess = level  # This run cannot see so far down.
            return False
        sigma, error = joined.sigma[None], self._error or blur
        passed = bool(nothing_missed(run, ritz, self.rank, sigma, joined.U, error)[0])
        self._challenging = not (passed or rough)
        return passed

    def _product(self) -> tuple[Quick | None, bool]:
        """The terms on which the next run may use the quick product, and whether they are rough.

        A rough run's vectors miss the tolerance, and have to be corrected from X.
        """
        if not len(self.found.sigma):
            return Quick(0, 0), False
        self._error = error = self._error or quick_error(self.products, self.found.U)
        exact = error / (self.products.tolerance * float(self.found.sigma[0]) or 1)
        if 0 < BLUR * self.products.level**2 < error:
            return None, False
        if self._guess > exact:
            return Quick(error, exact), False
        if self._may_correct and not self._challenging and BLUR * self._guess**2 > error:
            return Quick(error, math.sqrt(error / BLUR)), True
        return None, False

    def _resolve(self, run: Gram, wanted: int) -> tuple[Ritz, int]:
        """End a run. Return its triples, and how many of the leading ones are needed and right."""
        while True:
            ritz = converge(run, wanted)[1]
            sigma, late = ritz.sigma[0], excess(run, ritz)[0] > 1
            needed = run.needed(sigma, wanted)
            if not late[: run.target(sigma, wanted)].any():
                return ritz, before_first((late | (sigma < run.floor(float(sigma[0]))))[:needed])
            run.thick_restart(ritz, survivors(needed, run.dimension))
            self.restarts += 1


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
