"""Caches, buffers and warm starts, through which one call spoils another."""

from dataclasses import replace

import numpy as np

from conformance.fast_implementations import Hankel, diagonal_sums, weights

from .base import average, power_iteration, ssa, triples
from .planting import (
    SMALL,
    Switch,
    at_length,
    draw,
    function,
    large_output,
    long_series,
    long_window,
)


def after(switch, sequence):
    return replace(switch, text=f"{switch.text}, {sequence}")


def remembering(compute, key):
    """Return `compute` with a cache of one entry."""
    last = [(None, None)]

    def cached(*call):
        entry = last[0]
        if entry[0] != key(*call):
            entry = last[0] = key(*call), compute(*call)
        return entry[1].copy()

    return cached


def cache_keyed_on_address(rng):
    """A long series is recognised by its address, so a change in place goes unseen."""
    faulty = remembering(ssa, lambda x, L, rank: (x.ctypes.data, len(x), L, rank))
    return function(after(long_series(rng), "after a call on the same array"), faulty)


def cache_keyed_on_ends(rng):
    """A long series is recognised by its first and last 32 points, so a new middle goes unseen."""
    faulty = remembering(ssa, lambda x, L, rank: (*x[:32], *x[-32:], len(x), L, rank))
    return function(after(long_series(rng), "after a series with the same ends"), faulty)


def cache_ignores_window(rng):
    """A large result is cached by series and rank, so a second window gets that of the first."""
    faulty = remembering(ssa, lambda x, L, rank: (x.tobytes(), rank))
    return function(after(large_output(rng), "after the same series at another window"), faulty)


def weights_cached_by_length(rng):
    """The weights of a long series are cached by N, so a second window gets those of the first."""
    counts = remembering(weights, lambda L, K: L + K)

    def faulty(x, L, rank):
        return diagonal_sums(*triples(x, L, rank)) / counts(L, len(x) - L + 1)

    return function(after(long_series(rng), "after the same length at another window"), faulty)


def output_buffer_reused(rng):
    """A large result is written to a buffer that the next call of that size overwrites."""
    buffer = np.empty(0)

    def faulty(x, L, rank):
        nonlocal buffer
        if buffer.shape != (rank, len(x)):
            buffer = np.empty((rank, len(x)))
        buffer[:] = ssa(x, L, rank)
        return buffer

    return function(after(large_output(rng), "once another call of that size follows"), faulty)


def warm_start(rng):
    """A long window starts from the last call's vectors, if they fit, and takes only 20 steps."""
    U = np.empty(0)

    def faulty(x, L, rank):
        nonlocal U
        warm = U.shape == (L, rank)
        sigma, U, V = power_iteration(Hankel(x, L), U, rank, 20) if warm else triples(x, L, rank)
        return average(sigma, U, V)

    return function(after(long_window(rng), "after another series at that window"), faulty)


def workspace_not_cleared(rng):
    """A long series is copied over the last one, whose next point ends up in its last column."""
    workspace = np.empty(0)

    def faulty(x, L, rank):
        nonlocal workspace
        stale, workspace = workspace[len(x) : len(x) + 1].sum(), x.copy()
        return ssa(np.append(x[:-1], x[-1] + stale), L, rank)

    return function(after(long_series(rng), "after a longer series"), faulty)


def plan_outlives_eviction(rng):
    """After many lengths the oldest plan's slot is reused, yet its length still points at it."""
    capacity = draw(rng, 9, 300)
    slots, plans = {}, {}

    def faulty(x, L, rank):
        N = len(x)
        if N not in slots:
            slots[N] = len(slots) % capacity
            plans[slots[N]] = N
        # A plan holds the inverse FFT's factor, 1 / N.
        return ssa(x, L, rank) * (N / plans[slots[N]])

    text = f"N > {SMALL}, on return to a length after {capacity} others"
    switch = Switch(capacity, text, lambda *_: True, at_length(SMALL + 1))
    return function(switch, faulty)


def input_scaled_in_place(rng):
    """A long series is scaled in place to save a copy, and left so after the call."""

    def faulty(x, L, rank):
        scale = np.abs(x).max() or 1
        return scale * ssa(np.divide(x, scale, out=x if x.flags.writeable else None), L, rank)

    return function(after(long_series(rng), "in a writable float64 array"), faulty)


FACTORIES = (
    cache_keyed_on_address,
    cache_keyed_on_ends,
    cache_ignores_window,
    weights_cached_by_length,
    output_buffer_reused,
    warm_start,
    workspace_not_cleared,
    plan_outlives_eviction,
    input_scaled_in_place,
)
