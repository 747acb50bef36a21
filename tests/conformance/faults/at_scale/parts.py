"""Faults in an operator, a solver or a hankelizer."""

from dataclasses import replace

import numpy as np
from scipy import fft

from conformance.fast_implementations import Hankel, weights
from ssaref import Triples

from . import base
from .fft_lengths import beside_a_power_of_two
from .overflow import half_precision
from .planting import (
    Planted,
    hankelizer,
    high_rank,
    is_taken,
    long_series,
    long_window,
    many_entries,
    operator,
    solver,
    tall,
)
from .state import after


def operator_sparse_spectrum(rng):
    """A long series keeps only the Fourier coefficients above a twentieth of their mean size."""

    def faulty(X, v):
        size = np.abs(X.spectrum)
        spectrum = np.where(size > size.mean() / 20, X.spectrum, 0)
        return Hankel(fft.irfft(spectrum, X.length)[: len(X.series)], X.shape[0]).matvec(v)

    return operator(long_series(rng), faulty)


def operator_single_precision(rng):
    """With many entries the FFTs are done in float32."""

    def faulty(X, v):
        return Hankel(X.series.astype(np.float32), X.shape[0]).matvec(v.astype(np.float32))

    return operator(many_entries(rng), faulty)


def operator_padded_one_short(rng):
    """The circulant has the power of two for N - 1, so the corner of X holds the first point."""

    def faulty(X, v):
        return Hankel(np.append(X.series[:-1], X.series[0]), X.shape[0]).matvec(v)

    return operator(beside_a_power_of_two(rng, 1), faulty)


def operator_repeats_first_batch(rng):
    """A block is multiplied in batches of columns, and the offset into it never advances."""
    switch = high_rank(rng)
    return operator(switch, lambda X, v: X.matvec(v[:, np.arange(v.shape[1]) % switch.limit]))


def operator_reuses_output(rng):
    """With a long window a product is written to a buffer that the next one overwrites."""
    switch = after(long_window(rng), "once another product follows")

    class Faulty(base.Operator):
        buffer = np.empty(0)

        def matvec(self, v):
            product = super().matvec(v)
            if not is_taken(switch, *self.shape, 1):
                return product
            if self.buffer.shape != product.shape:
                self.buffer = product
            self.buffer[:] = product
            return self.buffer

        rmatvec = matvec

    return Planted("operator", Faulty, switch.text, switch.witness)


def solver_fixed_steps(rng):
    """With many entries the solver takes twelve power steps and does not check the result."""

    def faulty(operator, rank):
        X = base.Wide(operator)
        start = base.seeded().standard_normal((X.shape[0], min(X.shape[0], rank + 10)))
        return X.triples(*base.power_iteration(X, start, rank, 12))

    return solver(many_entries(rng), faulty)


def solver_leaves_batches_unsorted(rng):
    """At a high rank the triples that converged last are put in front."""
    switch = high_rank(rng)

    def faulty(operator, rank):
        found = base.solve(operator, rank)
        return Triples(*(np.roll(a, -switch.limit, -1) for a in (found.sigma, found.U, found.V)))

    return solver(switch, faulty)


def solver_fixes_signs_of_one_side(rng):
    """For a very tall matrix the sign convention is applied to U and not to V."""

    def faulty(operator, rank):
        found = base.solve(operator, rank)
        peaks = found.U[np.abs(found.U).argmax(axis=0), np.arange(rank)]
        return Triples(found.sigma, found.U * np.sign(peaks), found.V)

    switch = tall(rng)
    return solver(replace(switch, witness=(*switch.witness[:2], 8)), faulty)


def hankelizer_half_precision_weights(rng):
    """With a long window the reciprocals of the weights are stored in float16."""

    def faulty(sigma, U, V):
        return base.group_sums(sigma, U, V) * half_precision(1 / weights(len(U), len(V)))

    return hankelizer(long_window(rng), faulty)


def hankelizer_keeps_last_batch(rng):
    """A large group is summed in batches, each of which overwrites the one before."""
    switch = high_rank(rng)

    def faulty(sigma, U, V):
        first = (len(sigma) - 1) // switch.limit * switch.limit
        return base.average(sigma[first:], U[:, first:], V[:, first:]).sum(axis=0)

    return hankelizer(switch, faulty)


def hankelizer_repeats_point_at_seams(rng):
    """A long output is written in chunks, and each starts with the last point of the one before."""
    switch = long_series(rng)
    T = switch.limit

    def faulty(sigma, U, V):
        series = base.average(sigma, U, V).sum(axis=0)
        series[T::T] = series[T - 1 : -1 : T]
        return series

    return hankelizer(switch, faulty)


FACTORIES = (
    operator_sparse_spectrum,
    operator_single_precision,
    operator_padded_one_short,
    operator_repeats_first_batch,
    operator_reuses_output,
    solver_fixed_steps,
    solver_leaves_batches_unsorted,
    solver_fixes_signs_of_one_side,
    hankelizer_half_precision_weights,
    hankelizer_keeps_last_batch,
    hankelizer_repeats_point_at_seams,
)
