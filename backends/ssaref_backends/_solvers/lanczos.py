"""The solvers "lanczos" and "lanczos-full": the paper's method, restarted and probed for ties."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssaref.protocols import TrajectoryOperator, Triples
from ssaref_backends._krylov.convergence import converge, excess
from ssaref_backends._krylov.dimension import dimension, survivors
from ssaref_backends._krylov.golub_kahan import GolubKahan
from ssaref_backends._krylov.probe import nothing_missed, threshold
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.stacks import solve_together


@dataclass(frozen=True)
class Lanczos:
    """A `TruncatedSVD`: Golub-Kahan-Lanczos with "partial" or "full" reorthogonalisation."""

    name: str
    reorthogonalization: str
    disposable = True

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        with solving(operator, rank) as products:
            return self.solve(products, rank)

    def solve(self, products: Products, rank: int) -> Triples:
        """Converge, probe, and where the probe finds more, challenge the answer from afresh."""
        run = self._start(products, rank, 5 * rank + 50)
        wanted, restarts, bar, above = rank, 0, 0.0, -1
        while True:
            ritz = converge(run, wanted)[1]
            if excess(run, ritz)[0, :wanted].max() > 1:
                run.thick_restart(ritz, survivors(wanted, run.dimension))
                restarts += 1
                continue
            sigma, (U, V) = ritz.sigma[0, :rank], run.vectors(ritz, rank)
            # A challenger that converged below the bar was the largest value left.
            unbeaten = np.sum(ritz.sigma[0] > bar) <= above
            if unbeaten or nothing_missed(run, ritz, rank, sigma[None], U)[0]:
                residuals = ritz.residuals[0, :rank]
                return products.triples(sigma, U[0], V[0], residuals, self.name, restarts)
            run.start_afresh(sigma, U, V)
            del U, V
            wanted, bar = rank + 1, float(threshold(sigma, products.tolerance))
            above = int(np.sum(sigma > bar))

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        with solving(operator, rank, operator.members) as products:
            # More room than usual, since a stack is not restarted and its series are short.
            return solve_together(self._start(products, rank, 5 * rank + 100), rank, self.name)

    def _start(self, products: Products, rank: int, room: int) -> GolubKahan:
        return GolubKahan(products, dimension(products, rank, 2, room), self.reorthogonalization)


lanczos = Lanczos("lanczos", "partial")
lanczos_full = Lanczos("lanczos-full", "full")
