"""The families of data on which cases are built, at any length.

A family's docstring says what it is for, and becomes the purpose of its test vectors.
"""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len

from ssaref.protocols import Array

_DIGITS = np.array([0.0, 1, -1, 2, -2, 3, 5, -7])


class Axis:
    """What a family knows of the series that it is to make.

    Attributes
    ----------
    N : int
        The number of points to make: all of them, or one `period` of a series that repeats.
    t, u : arrays
        The time of each, in points and as a share of N.
    """

    def __init__(self, seed: int, length: int, window: int, rank: int, period: int | None) -> None:
        self.seed, self.rank, self.period, self.N = seed, rank, period, period or length
        self.sides = window, length - window + 1
        self.rng, self.t = np.random.default_rng(seed), np.arange(self.N)
        self.u = self.t / self.N

    def noise(self) -> Array:
        return self.rng.standard_normal(self.N)

    def between(self, low: float, high: float) -> float:
        """A log-uniform number."""
        return float(low * (high / low) ** self.rng.random())

    def waves(self, heights: Array, period: int | None = None) -> Array:
        """Sinusoids of these heights, at distinct frequencies. Each gives two singular values."""
        # A third of the time the series holds whole cycles, so that its DFT is sparse.
        longer = next_fast_len(self.N + int(self.rng.integers(9, 99)))
        period = self.period or period or (self.N if self.seed % 3 == 2 else longer)
        spectrum = np.zeros(period // 2 + 1, complex)
        bins = 1 + self.rng.permutation((period - 1) // 2)[: len(heights)]
        spectrum[bins] = heights[: len(bins)] * np.exp(2j * np.pi * self.rng.random(len(bins)))
        return np.resize(irfft(spectrum / 2, period, norm="forward"), self.N)


def _integers(a: Axis) -> Array:
    """Small integers, to be followed by hand"""
    # On the shortest series the seed spells the data, so that shrinking it makes them plain.
    return np.round(3 * a.noise()) if a.N > 6 else _DIGITS[(a.seed + 1) // 8 ** a.t[::-1] % 8]


def _noise(a: Axis) -> Array:
    """Noise, whose full rank and crowded values slow an iteration"""
    return a.noise()


def _walk(a: Axis) -> Array:
    """A random walk, whose level never settles"""
    return a.noise().cumsum()


def _counts(a: Axis) -> Array:
    """Counts, which are whole, skewed, never negative and often zero"""
    return a.rng.poisson(a.between(0.05, 500) * np.exp(_sinusoid(a))).astype(float)


def _switch(a: Axis) -> Array:
    """A state that is 0 or 1, and stays so for a while"""
    return np.cumsum(a.rng.random(a.N) < a.between(0.02, 0.5)) % 2.0


def _exponential(a: Axis) -> Array:
    """An exponential of rank 1, on which Lanczos breaks down at once"""
    return np.asarray(np.exp(a.rng.uniform(-5, 5) * a.u) * a.rng.choice([1, 1, -1]) ** a.t)


def _exponentials(a: Axis) -> Array:
    """A sum of real exponentials, whose terms are far from orthogonal"""
    rates = a.between(0.3, 5) * a.between(2, 6) ** np.arange(a.rng.integers(2, 5))
    return np.exp(-np.outer(a.u, rates)) @ a.rng.uniform(0.5, 2, len(rates))


def _polynomial(a: Axis) -> Array:
    """A polynomial, whose few values fall steeply"""
    return np.polyval([1.0, *a.rng.integers(5, size=a.rng.integers(1, 4))], 4 * a.u - 1)


def _smooth(a: Axis) -> Array:
    """A smooth curve, whose values fall steadily to nothing"""
    z = (a.u[:, None] - a.rng.random(3)) / a.between(0.01, 0.4)
    shapes = np.exp(-(z**2)), 1 / (1 + z**2), np.tanh(z)
    return np.asarray(shapes[a.rng.integers(3)] @ a.rng.random(3))


def _sinusoid(a: Axis) -> Array:
    """A sinusoid, which must come back from two components"""
    phase = 2 * np.pi * a.t / a.between(2.1, 8 * max(5, a.N)) + a.rng.integers(7)
    return np.asarray(np.cos(phase) * np.exp(-a.rng.choice([0, 0, 1, 3]) * a.u))


def _chirp(a: Axis) -> Array:
    """A cycle whose frequency drifts, and so has many close values"""
    return np.sin(a.t * (a.between(0.02, 1) + a.between(0.003, 1) * a.u))


def _seasons(a: Axis) -> Array:
    """A season of any profile, with a level and some noise"""
    profile = a.rng.random(a.rng.choice([2, 4, 7, 12, 24, 52])) ** a.between(1, 8)
    return a.between(0.1, 10) + np.resize(profile, a.N) + a.between(1e-3, 0.2) * a.noise()


def _finite_rank(a: Axis) -> Array:
    """A signal of the very rank that is asked for, past which every component is zero"""
    return a.waves(1 / np.arange(1, a.rank // 2 + 1)) + 0.75 * (a.rank % 2)


def _low_rank(a: Axis) -> Array:
    """A signal of a lower rank than is asked for"""
    return a.waves(1 / np.arange(1, a.rank // 4 + 1)) + 0.75


def _signal_and_noise(a: Axis) -> Array:
    """Cycles that must be told from their noise"""
    return _finite_rank(a) + a.between(1e-4, 1) * a.noise()


def _tied(a: Axis, count: int, copies: int) -> Array:
    """Each harmonic of a period that divides L and K is a tied pair; equal heights tie more."""
    if (period := a.period or math.gcd(*a.sides)) > 2:
        return a.waves(1 / (1 + np.arange(count) // copies), period)
    # Spikes d apart make the d rows or columns of X orthogonal, and of one length.
    d = min(a.sides)
    return np.where((a.t % d == d - 1) & (a.t <= a.N - d), 1.0 + a.t // d % 3, 0)


def _ties(a: Axis) -> Array:
    """Equal singular values, of which no copy may be lost"""
    return _tied(a, a.rng.choice([1, 2, 3, 4, a.N]), a.rng.choice([1, 1, 2, 3]))


def _tied_pairs(a: Axis) -> Array:
    """Many tied pairs, whose second copies a Krylov method can miss"""
    return _tied(a, a.N, 1)


def _near_ties(a: Axis) -> Array:
    """Nearly equal singular values, whose sum is defined better than their parts"""
    return _ties(a) + a.between(1e-15, 1e-2) * a.noise()


def _flat(a: Axis) -> Array:
    """A flat spectrum, in which no value stands out"""
    return a.waves(1 - a.between(0.5, 1) * a.u)


def _graded(a: Axis) -> Array:
    """Values over many orders of magnitude, which a squared condition number loses"""
    # The last value that is asked for is about 1e-4 of the first, and the others fall on.
    step = a.between(3e-5, 3e-4) ** (1 / max(1, (a.rank - 1) // 2))
    return a.waves(step ** np.arange(a.rank + 1))


def _constant(a: Axis) -> Array:
    """A constant, which centring would remove"""
    return np.full(a.N, a.rng.choice([1.0, -1.0, 3.0, 0.1, -700.7]))


def _zero(a: Axis) -> Array:
    """Zeros, where nothing may be divided by a norm"""
    return np.zeros(a.N)


def _impulse(a: Axis) -> Array:
    """An impulse, whose values all tie and which shows a shift by one"""
    return np.where(a.t == a.rng.choice([0, a.N - 1, *a.rng.integers(a.N, size=3)]), 1.0, 0)


def _impulses(a: Axis) -> Array:
    """A few events among zeros"""
    return np.where(a.rng.random(a.N) < a.between(2 / a.N, 0.1), a.noise(), _impulse(a))


def _offset(a: Axis) -> Array:
    """Detail beside a large offset, which cancellation loses"""
    return a.between(10, 1e8) * float(a.rng.choice([1, -1])) + _scaled(a)


def _scaled(a: Axis) -> Array:
    """Extreme magnitudes, which meet absolute thresholds, underflow and overflow"""
    return (_integers, _noise, _ties, _signal_and_noise)[a.rng.integers(4)](a)


FAMILIES = {
    "integers": _integers,
    "noise": _noise,
    "signal and noise": _signal_and_noise,
    "seasons": _seasons,
    "random walk": _walk,
    "counts": _counts,
    "switch": _switch,
    "smooth": _smooth,
    "sinusoid": _sinusoid,
    "chirp": _chirp,
    "exponential": _exponential,
    "exponentials": _exponentials,
    "polynomial": _polynomial,
    "finite rank": _finite_rank,
    "low rank": _low_rank,
    "graded": _graded,
    "flat": _flat,
    "ties": _ties,
    "tied pairs": _tied_pairs,
    "near ties": _near_ties,
    "offset": _offset,
    "impulse": _impulse,
    "impulses": _impulses,
    "constant": _constant,
    "zero": _zero,
    "tiny": _scaled,  # A recipe's exponent makes these two what they are.
    "huge": _scaled,
}
