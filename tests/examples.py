"""Series from the paper, and the solvers' contract, shared by tests and benchmarks."""

import numpy as np


def rank_five(N):
    """The paper's test signal, with periods of 13 and 37 points."""
    n = np.arange(1, N + 1)
    return 10 * np.exp(-5 * n / N) + np.sin(2 * np.pi * n / 13) + 2.5 * np.sin(2 * np.pi * n / 37)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def without(data, gaps):
    holed = np.array(data, dtype=float)
    holed[gaps] = np.nan
    return holed


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def changing_period(N, seed=0):
    """The paper's period of 10, then of 10.5 from point n = N/2 on, counting from 1."""
    n = np.arange(1, N + 1)
    return np.sin(2 * np.pi * n / np.where(n < N // 2, 10, 10.5)) + 0.01 * noise(N, seed)


def harmonics(period, N, amplitudes):
    """Exact ties: each harmonic has two equal values if `period` divides L and K."""
    t = np.arange(N)
    terms = enumerate(amplitudes, start=1)
    return sum(a * np.cos(2 * np.pi * (j * t % period) / period + j) for j, a in terms)


def assert_leading_triples(data, window, found, accuracy=None):
    """Values, residuals and orthogonality, against LAPACK on the explicit matrix."""
    sigma, U, V = (np.asarray(factor, dtype=float) for factor in (found.sigma, found.U, found.V))
    data = np.asarray(data, dtype=float)
    unit = np.abs(data).max() or 1
    X = np.lib.stride_tricks.sliding_window_view(data / unit, window)
    X = X.reshape(-1, np.prod(window)).T
    exact, sigma = np.linalg.svd(X, compute_uv=False), sigma / unit
    # A solver stops at 64 eps at the most, and the products round as √(L + K) eps.
    rounding = (64 + 8 * np.sqrt(sum(X.shape))) * np.finfo(np.asarray(found.sigma).dtype).eps
    allowed = (accuracy or rounding) * exact[0]
    assert np.abs(sigma - exact[: len(sigma)]).max() <= allowed
    assert np.linalg.norm(X @ V - U * sigma, axis=0).max() <= allowed
    assert np.linalg.norm(X.T @ U - V * sigma, axis=0).max() <= allowed
    for Q in (U, V):
        assert np.abs(Q.T @ Q - np.eye(len(sigma))).max() <= rounding
