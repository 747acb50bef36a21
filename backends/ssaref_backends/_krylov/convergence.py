"""Stepping until the wanted triples have converged, with as few looks at them as will do."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsterf

from ssaref.protocols import Array
from ssaref_backends._krylov.recurrence import Recurrence
from ssaref_backends._krylov.ritz import Ritz, tridiagonal_vectors

_SUSPECTS = 3  # The last triple and its neighbours: in a close pair either can lag.
_SAMPLE = 3
_FIRST_LOOK = 8
_TINY = float(np.finfo(float).tiny)


def excess(run: Recurrence, ritz: Ritz) -> Array:
    """Each residual over what is allowed: at most 1 means converged."""
    allowed = run.products.tolerance * run.largest(ritz.sigma[:, :1])
    ratios: Array = ritz.residuals / np.maximum(allowed, _TINY)
    return ratios


def before_first(wrong: NDArray[np.bool_]) -> int:
    """How many triples come before the first that is wrong."""
    return int(np.argmax(np.append(wrong, True)))


def converge(run: Recurrence, wanted: int, enough: int = 1) -> tuple[NDArray[np.intp], Ritz]:
    """Step until the leading triples of about `enough` members converge, or the basis is full.

    Return those members, or all of a full basis, and their Ritz triples. These cost more than many
    steps of a short series, so they wait until the likeliest to be slow have converged.
    """
    b, suspects = run.products.members, list[int]()
    everyone = np.arange(b)
    # A few members stand for a stack, and the one that is as far along as `enough` asks decides.
    watched, due = everyone[:_SAMPLE].tolist(), max(run.steps + 1, min(wanted + 4, _FIRST_LOOK))
    while True:
        run.advance(min(due, run.dimension))
        if run.steps == run.dimension:
            return everyone, run.ritz(everyone)
        looks = sorted(_look(run, member, wanted, suspects) for member in watched)
        if (worst := looks[(len(looks) * enough - 1) // b]) <= 1:
            ritz = run.ritz(everyone)
            late = excess(run, ritz)
            for member, sigma in enumerate(ritz.sigma):
                late[member, (target := run.target(sigma, wanted)) :] = 0
                late[member, 0] += math.inf if target > len(sigma) else 0
            each = late.max(axis=1)
            if (ready := each <= 1).all():
                return everyone, ritz
            if ready.any() and enough < b:
                return everyone[ready], ritz.of(ready)
            slowest = int(np.argsort(each)[enough - 1])
            watched, worst = [slowest], each[slowest]
            suspects = np.argsort(late[slowest])[-_SUSPECTS:].tolist()
        due = run.steps + _wait(run, worst)


def _look(run: Recurrence, member: int, wanted: int, suspects: list[int]) -> float:
    """About the largest excess of the suspects, from T's eigenvalues and inverse iteration."""
    n = run.t - run.lag
    diagonal, beside = run.alpha[:n, member], run.beta[1:n, member]
    eigenvalues = dsterf(diagonal, beside)[0]
    sigma = run.singular(eigenvalues)
    order = np.argsort(-sigma)[: n // run.sides]
    if (target := run.target(sigma[order], wanted)) > len(order):
        return math.inf
    if not target:
        return 0
    watched = np.sort(
        order[[i for i in suspects if i < target] or slice(max(0, target - _SUSPECTS), target)]
    )
    vectors = tridiagonal_vectors(diagonal, beside, eigenvalues[watched])[0]
    top = sigma[order[:1]]
    misfits = np.abs(vectors[-1]) * (run.beta[n, member] * math.sqrt(run.sides))
    worst = run.residuals(sigma[watched], misfits, top).max()
    ratio = float(worst) / max(run.products.tolerance * float(run.largest(top)[0]), _TINY)
    return ratio if ratio > 0 else 0  # Where inverse iteration failed, the Ritz triples will tell.


def _wait(run: Recurrence, worst: float) -> int:
    """The steps until the next look.

    A run that has taken many steps gains digits slowly. And where a look costs as much as several
    steps, it is cheaper to run a little past the end than to look once more.
    """
    if worst == math.inf:  # There are not yet as many values as are wanted.
        return run.steps
    m, digits = run.steps, min(math.log10(worst), 16)
    look, step = 50 + run.t**2 / 50, 50 + run.products.sizes[0] / 20  # Microseconds.
    return max(1, round(digits * min(m / 22, math.sqrt(m) / 3.5) + look / step))
