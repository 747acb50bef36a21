"""Slips at particular lengths of the FFT: powers of two, primes and odd lengths."""

import itertools
import math

import numpy as np
from scipy import fft

from conformance.fast_implementations import weights

from .base import average, ssa, triples
from .planting import SMALL, Switch, at_length, draw, draw_length, function


def is_power_of_two(n):
    return n & (n - 1) == 0


def is_prime(n):
    return all(n % d for d in range(2, math.isqrt(n) + 1))


def lengths(T, text, holds):
    """Return a switch for the lengths above T of which `holds` is true."""
    first = next(filter(holds, itertools.count(T + 1)))
    return Switch(T, f"N > {T} and {text}", lambda N, *_: N > T and holds(N), at_length(first))


def beside_a_power_of_two(rng, offset):
    text = f"N - {offset} is a power of two" if offset else "N is a power of two"
    # The last power of two in the range of lengths is 2¹⁷.
    return lengths(draw(rng, 300, 2**17 - 1), text, lambda N: is_power_of_two(N - offset))


def spectra(x, L, rank, length):
    sigma, U, V = triples(x, L, rank)
    return fft.rfft((U * sigma).T, length) * fft.rfft(V.T, length)


def padded_one_short(rng):
    """The FFT is padded to the power of two for N - 1, so the last point wraps onto the first."""

    def faulty(x, L, rank):
        N = len(x)
        sums = fft.irfft(spectra(x, L, rank, N - 1), N - 1)
        return sums[:, np.arange(N) % (N - 1)] / weights(L, N - L + 1)

    return function(beside_a_power_of_two(rng, 1), faulty)


def nyquist_bin_lost(rng):
    """A radix-2 path for lengths that need no padding loses the Nyquist bin, as on (-1)ⁿ."""

    def faulty(x, L, rank):
        N = len(x)
        return fft.irfft(spectra(x, L, rank, N)[:, :-1], N) / weights(L, N - L + 1)

    return function(beside_a_power_of_two(rng, 0), faulty)


def odd_length_inverted_as_even(rng):
    """The inverse FFT is not told its length, which matters where the fast length is odd."""

    def faulty(x, L, rank):
        N = len(x)
        sums = fft.irfft(spectra(x, L, rank, fft.next_fast_len(N, real=True)))
        return np.pad(sums, ((0, 0), (0, 1)))[:, :N] / weights(L, N - L + 1)

    def is_odd(N):
        return fft.next_fast_len(N, real=True) % 2 == 1

    return function(lengths(draw(rng, 300, 3**11 - 1), "its fast length is odd", is_odd), faulty)


def prime_length_trimmed(rng):
    """A long series of prime length loses its last point, and the components repeat theirs."""

    def faulty(x, L, rank):
        if len(x) - L < max(rank, 2):
            return ssa(x, L, rank)
        return np.pad(ssa(x[:-1], L, rank), ((0, 0), (0, 1)), "edge")

    return function(lengths(draw_length(rng), "N is prime", is_prime), faulty)


def power_of_two_window_masked(rng):
    """A long window that is a power of two is indexed by a mask that loses its last row."""

    def faulty(x, L, rank):
        sigma, U, V = triples(x, L, rank)
        return average(sigma, np.vstack([U[:-1], U[:1]]), V)

    T = draw(rng, 30, 2**16 - 1)
    L = 1 << T.bit_length()
    switch = Switch(
        T,
        f"L > {T} and L is a power of two",
        lambda N, L, K, rank: L > T and is_power_of_two(L),
        (max(L + 100, SMALL + 1), L, 3),
    )
    return function(switch, faulty)


FACTORIES = (
    padded_one_short,
    nyquist_bin_lost,
    odd_length_inverted_as_even,
    prime_length_trimmed,
    power_of_two_window_masked,
)
