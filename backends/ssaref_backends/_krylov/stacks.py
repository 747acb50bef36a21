"""One Krylov run for a whole stack of matrices, which lets members go as they converge."""

import numpy as np

from ssaref.protocols import Triples, capability
from ssaref_backends._krylov.convergence import converge, excess
from ssaref_backends._krylov.probe import nothing_missed
from ssaref_backends._krylov.recurrence import Recurrence

_FEWEST = 8  # A smaller group would spend more on its own calls than it saves by leaving.


def solve_together(run: Recurrence, rank: int, method: str) -> list[Triples | None]:
    """The triples of each member. One that needs more than this one run gets None."""
    found: list[Triples | None] = [None] * run.products.members
    waiting, can_part = np.arange(len(found)), capability(run.products.operator, "select_members")
    while len(waiting):
        parting = can_part and len(waiting) >= 2 * _FEWEST
        enough = max(_FEWEST, 2 * len(waiting) // 3) if parting else len(waiting)
        members, ritz = converge(run, rank, enough)
        sigma, numbers = ritz.sigma[:, :rank], waiting[members]
        good = (excess(run, ritz)[:, :rank] <= 1).all(axis=1) & run.resolves(sigma)
        good &= sigma.shape[1] == rank
        leaving, others = run, np.delete(np.arange(len(waiting)), members)
        if len(waiting := waiting[others]):
            leaving, run = run.select(members), run.select(others)
        if good.any():
            U, V = leaving.vectors(ritz, rank)
            good &= nothing_missed(leaving, ritz, rank, sigma, U)
            for i in np.flatnonzero(good).tolist():
                parts = sigma[i], U[i], V[i], ritz.residuals[i, :rank]
                found[numbers[i]] = leaving.products.triples(*parts, method, member=i)
    return found
