"""Approximations that take over, unannounced, when the problem is large."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from conformance.fast_implementations import Hankel
from ssaref_conformance import Answer

from .base import answer, average, project, ssa, triples
from .planting import function, high_rank, long_series, long_window, many_entries, wide


def decimated(rng):
    """A long series is analysed at every second point, and the components are interpolated."""

    def faulty(x, L, rank):
        half, t = x[::2], np.arange(len(x))
        if min(L // 2, len(half) - L // 2) <= rank:
            return ssa(x, L, rank)
        return np.array([np.interp(t, t[::2], row) for row in ssa(half, L // 2, rank)])

    return function(long_series(rng), faulty)


def basis_from_a_prefix(rng):
    """The left vectors of a long series are learnt from its first points alone."""
    switch = long_series(rng)

    def faulty(x, L, rank):
        return project(x, triples(x[: max(switch.limit, 2 * L)], L, rank)[1])

    return function(switch, faulty)


def subsampled_columns(rng):
    """The covariance of a very wide matrix is estimated from every second column."""

    def faulty(x, L, rank):
        columns = sliding_window_view(x, L)[::2]
        return project(x, np.linalg.eigh(columns.T @ columns)[1][:, ::-1][:, :rank])

    return function(wide(rng), faulty)


def toeplitz_covariance(rng):
    """For a very wide matrix, X Xᵀ is taken to be the Toeplitz matrix of its first row."""

    def faulty(x, L, rank):
        gram = linalg.toeplitz(Hankel(x, L).matvec(x[: len(x) - L + 1]))
        return project(x, np.linalg.eigh(gram)[1][:, ::-1][:, :rank])

    return function(wide(rng), faulty)


def single_precision_gram(rng):
    """X Xᵀ of a very wide matrix is kept in float32, which shows on noise with an offset of 1e4."""

    def faulty(x, L, rank):
        columns = sliding_window_view(x / (np.abs(x).max() or 1), L)
        gram = (columns.T @ columns).astype(np.float32)
        return project(x, np.linalg.eigh(gram)[1][:, ::-1][:, :rank].astype(float))

    return function(wide(rng), faulty)


def capped_window(rng):
    """A long window is shortened to a limit."""
    switch = long_window(rng)
    return function(switch, lambda x, L, rank: ssa(x, max(switch.limit, rank), rank))


def capped_rank(rng):
    """The components beyond a limit are returned as zeros."""
    switch = high_rank(rng)
    T = switch.limit
    return function(switch, lambda x, L, rank: np.pad(ssa(x, L, T), ((0, rank - T), (0, 0))))


def remainder_in_last_component(rng):
    """At a high rank the last component is found by subtraction, as if the rank were full."""

    def faulty(x, L, rank):
        leading = ssa(x, L, rank - 1)
        return np.vstack([leading, x - leading.sum(axis=0)])

    return function(high_rank(rng), faulty)


def centred(rng):
    """With many entries the mean is taken out, and then added to the first component."""

    def faulty(x, L, rank):
        components = ssa(x - x.mean(), L, rank)
        components[0] += x.mean()
        return components

    return function(many_entries(rng), faulty)


def weak_components_dropped(rng):
    """A long series loses the values under σ₁/1000, as on noise with an offset of 1e4."""

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        return average(np.where(sigma < sigma[0] / 1000, 0, sigma), U, V)

    return function(long_series(rng), faulty)


def values_of_the_covariance(rng):
    """With a long window the reported values are those of X / √K, though components are right."""

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        return Answer(average(sigma, U, V), sigma / np.sqrt(len(V)), U, V)

    return function(long_window(rng), faulty, lambda *call: answer(*triples(*call)))


FACTORIES = (
    decimated,
    basis_from_a_prefix,
    subsampled_columns,
    toeplitz_covariance,
    single_precision_gram,
    capped_window,
    capped_rank,
    remainder_in_last_component,
    centred,
    weak_components_dropped,
    values_of_the_covariance,
)
