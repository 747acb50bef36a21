"""Stepping until the wanted triples have converged, with as few looks at them as will do."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dstein, dsterf

from ssaref.protocols import Array
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz

_SUSPECTS = 3  # The last triple and its neighbours: in a close pair either can lag.
_SAMPLE = 3  # If so many members of a stack are not ready, the others are not looked at.
_FIRST_LOOK = 8
_TINY = float(np.finfo(float).tiny)


def excess(run: Recurrence, ritz: Ritz) -> Array:
    """Each residual over what is allowed: at most 1 means converged."""
    allowed = run.products.tolerance * run.largest(ritz.sigma[:, :1])
    return np.divide(ritz.residuals, np.maximum(allowed, _TINY))


def converge(run: Recurrence, wanted: int, enough: int = 1) -> tuple[NDArray[np.intp], Ritz]:
    """Step until the leading triples of `enough` members have converged, or the basis is full.

    Return those members, or all of a full basis, and their Ritz triples. These cost more than many
    steps of a short series, so they wait until the likeliest to be slow have converged.
    """
    b, least = run.products.members, wanted + run.lag
    suspects = [list(range(max(0, wanted - _SUSPECTS), wanted))] * b
    due = np.full(b, max(run.steps + 1, min(least + _FIRST_LOOK // 2, _FIRST_LOOK)))
    ready = np.zeros(b, bool)
    while True:
        run.advance(min(int(np.sort(due)[enough - 1]), run.dimension))
        if run.steps == run.dimension:
            return np.arange(b), run.ritz(np.arange(b))
        turns = [i for i in range(b) if due[i] <= run.steps and not ready[i]]
        for place, i in enumerate(turns, 1):
            worst = _look(run, i, wanted, suspects[i])
            ready[i], due[i] = worst <= 1, run.steps + _wait(run, worst, least)
            if place == _SAMPLE and not ready[turns[:place]].any():
                due[turns[place:]] = min(due[turns[:place]])
                break
        if ready.sum() < enough:
            continue
        members = np.flatnonzero(ready)
        ritz = run.ritz(members)
        for i, sigma, late in zip(members, ritz.sigma, excess(run, ritz), strict=True):
            late = late[: run.target(sigma, wanted)]
            if (worst := late.max(initial=0)) > 1:
                ready[i], due[i] = False, run.steps + _wait(run, worst, least)
                suspects[i] = np.argsort(late)[-_SUSPECTS:].tolist()
        if ready.any() and (ready.all() or enough < b):
            return np.flatnonzero(ready), ritz.of(ready[members])


def _look(run: Recurrence, member: int, wanted: int, suspects: list[int]) -> float:
    """About the largest excess of the suspects, from T's eigenvalues and inverse iteration."""
    n = run.t - run.lag
    if n < 2:
        return 0 if n == wanted else math.inf
    diagonal, beside = run.alpha[:n, member], run.beta[1:n, member]
    eigenvalues = dsterf(diagonal, beside)[0]
    sigma = run.singular(eigenvalues)
    order = np.argsort(-sigma)[: n // run.sides]
    if (target := run.target(sigma[order], wanted)) > len(order):
        return math.inf
    if not target:
        return 0
    watched = np.sort(order[suspects if target == wanted else [target - 1]])
    blocks = np.ones(n, np.int32), np.full(n, n, np.int32)
    vectors = dstein(diagonal, beside, eigenvalues[watched], *blocks)[0]
    top = sigma[order[:1]]
    misfits = np.abs(vectors[-1]) * (run.beta[n, member] * math.sqrt(run.sides))
    worst = run.residuals(sigma[watched], misfits, top).max()
    ratio = float(worst) / max(run.products.tolerance * float(run.largest(top)[0]), _TINY)
    return ratio if ratio > 0 else 0  # Where inverse iteration failed, the Ritz triples will tell.


def _wait(run: Recurrence, worst: float, least: int) -> int:
    """The steps until the next look.

    A run that has taken many steps gains digits slowly. And where a look costs as much as several
    steps, it is cheaper to run past the end than to look again and again.
    """
    if worst <= 1:
        return 0
    m, digits = run.steps, min(math.log10(worst), 16)
    look, step = 50 + run.t**2 / 50, 20 + run.products.sizes[0] / 50  # Microseconds.
    wait = max(digits * m / 100, math.sqrt(look / step * m * digits / 6))
    return max(1, round(wait), min(least - m, m))
