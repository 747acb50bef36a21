"""The solvers "lanczos" and "lanczos-full": thick-restarted Lanczos, probed for missed ties."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssaref import get_settings
from ssaref.errors import ConfigurationError
from ssaref.protocols import TrajectoryOperator, Triples
from ssaref.toolkit import require_memory
from ssaref_backends._engine_base import Native
from ssaref_backends._krylov.probe import search_above, threshold
from ssaref_backends._krylov.products import Products, solving
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.restart import thick_restart, uncoupled
from ssaref_backends._krylov.ritz import Ritz, converge

_SPARE = 3  # Beyond the rank: a challenger, its neighbour, and room for one step.


@dataclass(frozen=True)
class Lanczos:
    """A `TruncatedSVD`: Golub-Kahan-Lanczos with "partial" or "full" reorthogonalisation."""

    name: str
    reorthogonalization: str

    def __call__(self, operator: TrajectoryOperator, rank: int) -> Triples:
        with solving(operator, rank) as products:
            return self.solve(products, rank)

    def solve(self, products: Products, rank: int) -> Triples:
        """Converge, probe, and where the probe finds more, challenge the answer from afresh."""
        recurrence = Recurrence(products, _dimension(products, rank), self.reorthogonalization)
        wanted, restarts, bar, above = rank, 0, 0.0, -1
        while True:
            ritz = converge(recurrence, wanted)
            if ritz.excess(wanted, products.tolerance).max() > 1:
                thick_restart(recurrence, ritz, _keep(wanted, recurrence.dimension))
                restarts += 1
                continue
            # A challenger that converged below the bar was the largest value left.
            unbeaten = np.sum(ritz.sigma[0] > bar) <= above
            U, V, complete = _extract(recurrence, ritz, rank, probe=not unbeaten)
            sigma, U, V = ritz.sigma[0, :rank], U[:, 0], V[:, 0]
            if complete[0]:
                residuals = np.abs(ritz.rho[0, :rank])
                return products.triples(sigma, U, V, residuals, self.name, restarts)
            recurrence.basis[0][:rank, 0], recurrence.basis[1][:rank, 0] = U, V
            del U, V
            recurrence.resume(uncoupled(sigma))
            wanted, bar = rank + 1, float(threshold(sigma, products.tolerance))
            above = int(np.sum(sigma > bar))

    def solve_stack(self, operator: Any, rank: int) -> list[Triples | None]:
        """Run a stack of operators in step. One that needs a restart or a challenge gets None."""
        with solving(operator, rank, operator.members) as products:
            # More room than usual, since a stack is not restarted and its series are short.
            dimension = _dimension(products, rank, spare=100)
            recurrence = Recurrence(products, dimension, self.reorthogonalization)
            ritz = converge(recurrence, rank)
            converged = ritz.excess(rank, products.tolerance).max(axis=1) <= 1
            U, V, complete = _extract(recurrence, ritz, rank, probe=True)
            sigma, residuals = ritz.sigma[:, :rank], np.abs(ritz.rho[:, :rank])
            return [
                products.triples(sigma[i], U[:, i], V[:, i], residuals[i], self.name, member=i)
                if converged[i] and complete[i]
                else None
                for i in range(products.members)
            ]


def _extract(
    recurrence: Recurrence, ritz: Ritz, rank: int, *, probe: bool
) -> tuple[Native, Native, NDArray[np.bool_]]:
    """The leading vectors, and for each member whether no larger value was passed over."""
    products, m = recurrence.products, recurrence.steps
    probe = probe and m < products.sizes[0]  # A basis of the whole space misses nothing.
    # Removing further Ritz vectors widens the gap under the level, which shortens the probe.
    p = rank + min((m - rank) // 3, rank) if probe else rank
    U, V = recurrence.combine(ritz.Y[:, :, :p], ritz.Z[:, :, :rank])
    if not probe:
        return U[:rank], V, np.ones(products.members, bool)
    # Those have not converged. By the inertia of the Schur complement, A Aᵀ has as many further
    # eigenvalues above level² as its compression has once γ u[m] u[m]ᵀ is added.
    level = threshold(ritz.sigma[:, :rank], products.tolerance)
    unit = np.where(level > 0, level, 1)[:, None]
    sigma, rho = ritz.sigma[:, rank:p] / unit, ritz.rho[:, rank:p] / unit
    gamma = np.sum((rho * sigma) ** 2 / ((1 - sigma) * (1 + sigma)), axis=1)
    return U[:rank], V, search_above(products, level, U[:p], 2 * m + 20, (gamma, U[p]))[0]


def _keep(wanted: int, dimension: int) -> int:
    """How many vectors survive a restart: the wanted ones and some of their nearest rivals."""
    return wanted + max(1, 2 * (dimension - wanted) // 5)


def _dimension(products: Products, rank: int, spare: int = 50) -> int:
    """The Krylov dimension d: the configured one, or the default cut to the memory limit."""
    settings, (L, K) = get_settings(), products.sizes
    smallest = min(rank + _SPARE, L)
    if settings.krylov_dimension and settings.krylov_dimension < smallest:
        raise ConfigurationError(
            f"krylov_dimension={settings.krylov_dimension} is too small for rank={rank}: "
            f"choose {smallest} or more"
        )
    pair = products.members * (L + K) * products.engine.dtype.itemsize
    # Beside the basis: the operator, the extracted vectors, the probe's, and B with its SVD.
    fixed = (products.native.nbytes if products.native else 0) + (1.5 * rank + 4) * pair

    def needed(d: int) -> float:
        return fixed + d * pair + products.members * 8 * 8 * d**2

    d = min(settings.krylov_dimension or 5 * rank + spare, L)
    while not settings.krylov_dimension and d > smallest and needed(d) > settings.memory_limit:
        d = max(smallest, d - 1 - d // 50)
    remedy = "lower the rank" + (" or krylov_dimension" if d > smallest else "")
    require_memory(needed(d), f"Lanczos with {d} vectors of {L} and of {K} points", remedy)
    return d


lanczos = Lanczos("lanczos", "partial")
lanczos_full = Lanczos("lanczos-full", "full")
