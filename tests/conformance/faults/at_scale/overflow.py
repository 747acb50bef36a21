"""Numbers that outgrow the type that holds them."""

from dataclasses import replace

import numpy as np

from conformance.fast_implementations import diagonal_sums, weights

from .base import average, ssa, triples
from .planting import (
    SMALL,
    Switch,
    function,
    large_output,
    long_series,
    long_window,
    many_entries,
    tall,
)


def half_precision(a):
    scale = np.abs(a).max() or 1
    return (a / scale).astype(np.float16).astype(float) * scale


def with_weights(counts):
    """Return SSA that divides by ``counts(L, K)``."""
    return lambda x, L, rank: diagonal_sums(*triples(x, L, rank)) / counts(L, len(x) - L + 1)


def weights_wrap(rng):
    """The anti-diagonals are counted in an unsigned integer of too few bits."""
    T = 2 ** int(rng.integers(5, 17))
    witness = (max(2 * T, SMALL + 1), T, 3)
    switch = Switch(T, f"min(L, K) >= {T}", lambda N, L, K, rank: min(L, K) >= T, witness)
    return function(switch, with_weights(lambda L, K: np.maximum(weights(L, K) % T, 1)))


def weights_saturate(rng):
    """The weights come from a table of fixed size, whose last entry serves all longer ones."""
    switch = long_window(rng)
    T = switch.limit
    # Just past the limit only the plateau of the weights is wrong, by one part in T.
    L = T + 1 + T // 100
    switch = replace(switch, witness=(max(2 * L, SMALL + 1), L, 3))
    return function(switch, with_weights(lambda L, K: np.minimum(weights(L, K), T)))


def weights_not_transposed(rng):
    """A very tall matrix is transposed, but its weights are still capped at L and not at K."""
    return function(tall(rng), with_weights(lambda L, K: weights(L, L)[: L + K - 1]))


def entry_count_wraps(rng):
    """X is normalised by the root of L * K, which wraps past some count above 2³¹."""
    switch = many_entries(rng, 2**31, 4.5e9)

    def faulty(x, L, rank):
        entries = L * (len(x) - L + 1)
        return ssa(x, L, rank) * np.sqrt(entries % switch.limit / entries)

    return function(switch, faulty)


def flat_index_wraps(rng):
    """The flat index into the output wraps, so the last components overwrite the first."""
    switch = large_output(rng)

    def faulty(x, L, rank):
        flat = np.zeros(rank * len(x))
        flat[np.arange(flat.size) % switch.limit] = ssa(x, L, rank).ravel()
        return flat.reshape(rank, -1)

    return function(switch, faulty)


def half_precision_series(rng):
    """A long series is stored in float16."""
    return function(long_series(rng), lambda x, L, rank: ssa(half_precision(x), L, rank))


def half_precision_vectors(rng):
    """For a large output the right vectors are stored in float16."""

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        return average(sigma, U, half_precision(V))

    return function(large_output(rng), faulty)


FACTORIES = (
    weights_wrap,
    weights_saturate,
    weights_not_transposed,
    entry_count_wraps,
    flat_index_wraps,
    half_precision_series,
    half_precision_vectors,
)
