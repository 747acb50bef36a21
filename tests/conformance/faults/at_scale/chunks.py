"""Slips at the borders of chunks."""

import math
from dataclasses import replace

import numpy as np

from conformance.fast_implementations import weights

from .base import average, project, ssa, triples
from .planting import Switch, at_length, draw_length, function, high_rank, long_series


def round_chunks(rng, left_over):
    """Return a switch for whole chunks of a round size, such as 4000, and `left_over` points."""
    drawn = draw_length(rng)
    T = round(drawn, -int(math.log10(drawn)))
    text = f"N % {T} == {left_over}"
    return Switch(T, text, lambda N, *_: left_over == N % T, at_length(T + left_over))


def full_last_chunk_skipped(rng):
    """The last chunk is taken to have N % size points, so a full one is never written."""
    switch = round_chunks(rng, 0)
    return function(
        switch, lambda x, L, rank: ssa(x, L, rank) * (np.arange(len(x), 0, -1) > switch.limit)
    )


def lone_point_skipped(rng):
    """A last chunk of one point is taken to be empty."""

    def faulty(x, L, rank):
        components = ssa(x, L, rank)
        components[:, -1] = 0
        return components

    return function(round_chunks(rng, 1), faulty)


def seam_column_counted_twice(rng):
    """The averaging goes through V in chunks that overlap by one column."""
    T = draw_length(rng)

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        V[T::T] *= 2
        return average(sigma, U, V)

    return function(Switch(T, f"K > {T}", lambda N, L, K, rank: K > T, (T + 100, 100, 3)), faulty)


def partial_chunk_left_out(rng):
    """The left vectors are found from whole chunks of columns, and the rest is left out."""
    T = draw_length(rng)

    def faulty(x, L, rank):
        columns = max((len(x) - L + 1) // T * T, rank)
        return project(x, triples(x[: columns + L - 1], L, rank)[1])

    switch = Switch(T, f"K > {T} and K % {T} > 0", lambda N, L, K, rank: K > T, (T + 100, 100, 3))
    return function(switch, faulty)


def independent_halves(rng):
    """A long series is cut in two, where the window allows, and each half is analysed alone."""

    def faulty(x, L, rank):
        if len(x) // 2 < L + rank:
            return ssa(x, L, rank)
        return np.hstack([ssa(half, L, rank) for half in np.array_split(x, 2)])

    return function(long_series(rng), faulty)


def weights_restart_in_each_chunk(rng):
    """The output is divided chunk by chunk, each time by the start of the weights."""
    switch = long_series(rng)

    def faulty(x, L, rank):
        counts = weights(L, len(x) - L + 1)
        return ssa(x, L, rank) * counts / np.resize(counts[: switch.limit], len(x))

    N = switch.limit + 2
    return function(replace(switch, witness=at_length(N)), faulty)


def batch_reuses_first_values(rng):
    """Components are built in batches, and each batch takes the first batch's values."""
    switch = high_rank(rng)

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        return average(np.resize(sigma[: switch.limit], rank), U, V)

    return function(switch, faulty)


FACTORIES = (
    full_last_chunk_skipped,
    lone_point_skipped,
    seam_column_counted_twice,
    partial_chunk_left_out,
    independent_halves,
    weights_restart_in_each_chunk,
    batch_reuses_first_values,
)
