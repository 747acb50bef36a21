"""The certificate: triples with small residuals are the leading ones if no larger value is left.

So the question is whether the norm of the deflated matrix D = X - U Σ Vᵀ is below a ceiling.

Lanczos on A = DᵀD from a random unit vector q builds unit vectors pⱼ(A) q, for polynomials pⱼ
that it also yields. If z is A's leading eigenvector, then |zᵀq|·|pⱼ(‖D‖²)| ≤ 1. While the ceiling
c lies above every root of pⱼ, the polynomial rises from c² on, so ‖D‖ ≥ c would force
|zᵀq| ≤ 1/pⱼ(c²). A random q in n dimensions is that near to orthogonal with a probability of at
most √(2n/π)/pⱼ(c²). Once a root passes c², the ceiling is broken for certain.

Neither argument needs the vectors to stay orthogonal, so only two are kept.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ssaref.protocols import Array
from ssaref_conformance._judging.products import Correlation

RISK = 1e-9
MAX_STEPS = 5000


@dataclass(frozen=True)
class Finding:
    """What a search learnt about ‖D‖.

    Attributes
    ----------
    largest : float
        A value that ‖D‖ certainly reaches.
    settled : bool
        Whether `largest` passes the ceiling, or else the ceiling holds but for a chance of `RISK`.
    steps : int
    """

    largest: float
    settled: bool
    steps: int


def deflated(X: Correlation, sigma: Array, U: Array, V: Array) -> Callable[[Array], Array]:
    """The product with DᵀD."""

    def gram(v: Array) -> Array:
        u = X @ v - U @ (sigma * (v @ V))
        image: Array = X.T @ u - V @ (sigma * (u @ U))
        return image

    return gram


def search(
    gram: Callable[[Array], Array],
    size: int,
    ceiling: float,
    rng: np.random.Generator,
    more: int = 0,
) -> Finding:
    """Compare ‖D‖ with a positive `ceiling`, where ``gram(v)`` is DᵀD v for v of length `size`.

    After a find it takes `more` steps, to learn how large the missed value is.
    """
    needed = math.log(math.sqrt(2 * size / math.pi) / RISK)
    vector, previous = rng.standard_normal(size), np.zeros(size)
    vector /= np.linalg.norm(vector)
    alphas, betas, pivot, growth = list[float](), [0.0], 1.0, 0.0
    last, settled = MAX_STEPS, False
    while len(alphas) < last:
        image = gram(vector) - betas[-1] * previous
        alphas.append(float(vector @ image))
        image -= alphas[-1] * vector
        beta = float(np.linalg.norm(image))
        if not settled:
            # The pivots of c²I - T stay positive exactly while c² is above every root.
            pivot = ceiling**2 - alphas[-1] - betas[-1] ** 2 / pivot
            if pivot <= 0:
                last, settled = len(alphas) + more, True
            elif beta:
                growth += math.log(pivot / beta)  # log pⱼ(c²)
        if beta == 0 or growth >= needed:
            settled = True
            break
        betas.append(beta)
        vector, previous = image / beta, vector
    roots = scipy.linalg.eigvalsh_tridiagonal(alphas, betas[1 : len(alphas)])
    return Finding(math.sqrt(max(roots[-1], 0)), settled, len(alphas))
