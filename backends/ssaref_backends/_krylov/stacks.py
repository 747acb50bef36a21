"""One Krylov run for a whole stack of matrices, which lets members go as they converge."""

import numpy as np

from ssaref.protocols import Triples, capability
from ssaref_backends._krylov.convergence import converge, excess
from ssaref_backends._krylov.golub_kahan import GolubKahan
from ssaref_backends._krylov.probe import nothing_missed
from ssaref_backends._krylov.symmetric import Symmetric

_FEWEST = 8  # A smaller group would spend more on its own calls than it saves by leaving.


def solve_together(run: GolubKahan | Symmetric, rank: int, method: str) -> list[Triples | None]:
    """The triples of each member. One that needs a restart or a challenge gets None."""
    found: list[Triples | None] = [None] * run.products.members
    waiting, can_part = np.arange(len(found)), capability(run.products.operator, "select")
    while len(waiting):
        parting = can_part and len(waiting) >= 2 * _FEWEST
        enough = max(_FEWEST, len(waiting) // 2) if parting else len(waiting)
        members, ritz = converge(run, rank, enough)
        leaving, numbers, waiting = run, waiting[members], np.delete(waiting, members)
        if len(waiting):
            others = np.delete(np.arange(run.products.members), members)
            leaving, run = run.select(members), run.select(others)
        U, V = leaving.vectors(ritz, rank)
        sigma = ritz.sigma[:, :rank]
        good = excess(leaving, ritz)[:, :rank].max(axis=1) <= 1
        for i in np.flatnonzero(good & nothing_missed(leaving, ritz, rank, sigma, U)).tolist():
            parts = sigma[i], U[i], V[i], ritz.residuals[i, :rank]
            found[numbers[i]] = leaving.products.triples(*parts, method, member=i)
    return found
