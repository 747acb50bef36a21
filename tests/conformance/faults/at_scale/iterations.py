"""Iterations that stop early, or lack a safeguard that small problems do not need."""

from dataclasses import replace

import numpy as np

from conformance.fast_implementations import Hankel, bidiagonalize, ritz

from .base import average, power_iteration, seeded, ssa, triples
from .planting import (
    SMALL,
    draw,
    function,
    function_with_factors,
    high_rank,
    long_series,
    long_window,
    many_entries,
)


def short_side(x, L):
    return Hankel(x, min(L, len(x) - L + 1))


def plain_golub_kahan(X, rank, steps):
    """Return triples from the bare two-term recurrence, with zeros after a breakdown."""
    U, V = np.zeros((steps + 1, X.shape[0])), np.zeros((steps, X.shape[1]))
    B = np.zeros((steps, steps + 1))
    U[0] = seeded().standard_normal(X.shape[0])
    U[0] /= np.linalg.norm(U[0])
    for j in range(steps):
        v = X.rmatvec(U[j]) - B[j - 1, j] * V[j - 1]
        B[j, j] = np.linalg.norm(v)
        V[j] = v / (B[j, j] or 1)
        u = X.matvec(V[j]) - B[j, j] * U[j]
        B[j, j + 1] = np.linalg.norm(u)
        if B[j, j + 1] <= 1e-13 * B[0, 0]:
            break
        U[j + 1] = u / B[j, j + 1]
    P, sigma, Qt = np.linalg.svd(B, full_matrices=False)
    return sigma[:rank], (Qt[:rank] @ U).T, V.T @ P[:, :rank]


def fixed_power_steps(rng):
    """A long window switches to a randomised SVD with seven power steps."""

    def faulty(x, L, rank):
        X = Hankel(x, L)
        return power_iteration(X, seeded().standard_normal((L, min(*X.shape, rank + 10))), rank, 7)

    return function_with_factors(long_window(rng), faulty)


def gives_up_on_flat_spectra(rng):
    """With many entries, and the last value above 0.8 σ₁, the iteration stops after 30 steps."""

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        if sigma[-1] > 0.8 * sigma[0]:
            sigma, U, V = power_iteration(Hankel(x, L), seeded().standard_normal(U.shape), rank, 30)
        return average(sigma, U, V)

    switch = many_entries(rng)
    return function(replace(switch, text=f"{switch.text} and a flat spectrum"), faulty)


def loose_tolerance(rng):
    """With many entries a power method stops once its residuals are under σ₁/300."""

    def faulty(x, L, rank):
        X = short_side(x, L)
        U = seeded().standard_normal((X.shape[0], min(X.shape[0], rank + 5)))
        for _ in range(300):
            sigma, U, V = power_iteration(X, U, U.shape[1], 1)
            if np.linalg.norm(X.matvec(V) - U * sigma, axis=0)[:rank].max() <= sigma[0] / 300:
                break
        return average(sigma[:rank], U[:, :rank], V[:, :rank])

    return function(many_entries(rng), faulty)


def no_reorthogonalisation(rng):
    """At a high rank Lanczos does not reorthogonalise, so converged values come back as ghosts."""

    def faulty(x, L, rank):
        return average(*plain_golub_kahan(short_side(x, L), rank, 3 * rank + 60))

    return function(high_rank(rng), faulty)


def no_check_for_ties(rng):
    """With a long window the check for lost copies is skipped, as on data of period L = K."""

    def faulty(x, L, rank):
        X = short_side(x, L)
        return average(*ritz(X, bidiagonalize(X, rank, seeded(), tolerance=1e-8)[1], rank))

    switch = long_window(rng)
    side = max(switch.limit + 1, 2 * SMALL)
    return function(replace(switch, witness=(2 * side - 1, side, 2)), faulty)


def stops_at_breakdown(rng):
    """On a long series a breakdown in the first step ends the search, as on a central impulse."""

    def faulty(x, L, rank):
        X = short_side(x, L)
        u = seeded().standard_normal(X.shape[0])
        u /= np.linalg.norm(u)
        w = X.matvec(X.rmatvec(u))
        components = ssa(x, L, rank)
        if np.linalg.norm(w - (u @ w) * u) <= 1e-12 * (u @ w):
            components[1:] = 0
        return components

    return function(long_series(rng), faulty)


def deflation_forgets(rng):
    """Triples come in batches, and the second batch forgets to deflate the first vector."""
    switch = high_rank(rng)
    T = switch.limit
    return function(switch, lambda x, L, rank: ssa(x, L, rank)[np.r_[:T, 0, T : rank - 1]])


def medium_sizes_ascend(rng):
    """Between the paths for small and for large series is one that returns ascending order."""
    switch = long_series(rng)
    low, high = switch.limit, switch.limit * draw(rng, 130, 400) // 100
    band = replace(switch, text=f"{low} < N <= {high}", taken=lambda N, *_: low < N <= high)
    return function_with_factors(band, lambda *call: [a[..., ::-1] for a in triples(*call)])


def symmetric_path_loses_signs(rng):
    """A large square X goes to a symmetric solver, and the eigenvalues' signs are dropped."""

    def faulty(x, L, rank):
        sigma, U, _ = triples(x, L, rank)
        return average(sigma, U, U)

    switch = long_window(rng)
    T, side = switch.limit, max(switch.limit + 1, SMALL // 2 + 1)
    square = replace(
        switch,
        text=f"L = K > {T}",
        taken=lambda N, L, K, rank: L == K > T,
        witness=(2 * side - 1, side, 4),
    )
    return function(square, faulty)


FACTORIES = (
    fixed_power_steps,
    gives_up_on_flat_spectra,
    loose_tolerance,
    no_reorthogonalisation,
    no_check_for_ties,
    stops_at_breakdown,
    deflation_forgets,
    medium_sizes_ascend,
    symmetric_path_loses_signs,
)
