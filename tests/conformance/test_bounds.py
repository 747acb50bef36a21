"""Each bound holds under the worst perturbations that we can build, and is not far above them."""

import numpy as np
import pytest

from ssaref import reference
from ssaref_conformance import _bounds

EPS = np.finfo(float).eps
SPECTRA = {
    "apart": [1, 0.5, 0.2, 0.01],
    "nearly tied": [1, 0.999, 0.5, 0.4999],
    "tied": [1, 1, 0.3, 0.3],
    "low rank": [1, 1e-4, 0, 0],
}


def perturbations(delta):
    """Matrices of norm `delta`: random ones, and those that mix two neighbouring triples."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        yield delta * np.linalg.qr(rng.standard_normal((6, 4)))[0].T
    for j in range(3):
        E = np.zeros((4, 6))
        E[j, j + 1] = E[j + 1, j] = delta
        yield E


def leading_sums(X):
    U, sigma, Vt = np.linalg.svd(X, full_matrices=False)
    return np.cumsum(np.einsum("ij,j,jk->jik", U, sigma, Vt), axis=0)


@pytest.mark.parametrize("delta", [1e-8, 1e-3, 0.1])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_the_truncation_bound_holds_and_is_reached_within_a_small_factor(spectrum, delta):
    sigma = np.array(SPECTRA[spectrum], dtype=float)
    X = np.eye(4, 6) * sigma[:, None]
    errors = [
        np.linalg.norm(leading_sums(X + E) - leading_sums(X), 2, axis=(1, 2))
        for E in perturbations(delta)
    ]
    ratios = np.max(errors, axis=0) / _bounds.truncation_error(sigma, np.full(4, delta))
    assert ratios.max() <= 1
    assert ratios.min() > 0.2


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_the_turning_and_energy_bounds_hold(spectrum):
    sigma, delta = np.array(SPECTRA[spectrum], dtype=float), np.full(4, 1e-5)
    X = np.eye(4, 6) * sigma[:, None]
    for E in perturbations(delta[0]):
        U, found, Vt = np.linalg.svd(X + E, full_matrices=False)
        sines = [np.linalg.norm(U[j:, :j], 2) for j in range(1, 4)]
        assert (sines <= _bounds.turning(sigma, delta)[:3]).all()
        energies = found * np.diag(U.T @ X @ Vt.T)
        assert (abs(energies - sigma**2) <= _bounds.energy(sigma, delta, EPS)).all()


def test_zero_values_leave_the_bounds_finite_and_positive():
    sigma, delta = np.array([2.0, 0, 0]), np.full(3, 1e-13)
    assert _bounds.truncation_error(sigma, delta) == pytest.approx(2e-13, abs=0)


def test_the_averaging_bound_is_attained():
    # A reversed identity has rank 4, norm 1, and all its entries on one anti-diagonal.
    weights = np.array([1.0, 2, 3, 4, 3, 2, 1])
    for rank in (2, 4):
        D = np.diag(np.arange(4) < rank).astype(float)[::-1]
        share = _bounds.averaging(np.array([rank / 2]), np.ones(1), weights)[0]
        assert (reference.average(D, (7,), (4,)) <= share).all()
    assert share[3] == reference.average(D, (7,), (4,))[3] == 1
    assert _bounds.averaging(np.ones(1), np.ones(1), np.array([200.0])) == pytest.approx(0.1)


def test_standard_admits_the_gram_matrix_and_strict_does_not():
    X = reference.embed(1e8 + np.array([0.0, 1, 0, -1, 0, 1, 0]), (3,))
    sigma = np.linalg.svdvals(X)
    error = abs(np.sqrt(abs(np.linalg.eigvalsh(X @ X.T)[::-1])) - sigma)
    assert (
        error <= _bounds.backward_error(sigma, 3, 5, _bounds.Precision(EPS, "standard", 0, 1))
    ).all()
    assert (
        error > _bounds.backward_error(sigma, 3, 5, _bounds.Precision(EPS, "strict", 0, 1))
    ).any()


def test_the_convolution_bound_holds_for_both_methods():
    a, b = np.random.default_rng(0).uniform(0, 1, (2, 500)).astype(np.float32)
    exact = np.convolve(a.astype(float), b.astype(float))
    by_fft = np.fft.irfft(np.fft.rfft(a, 999) * np.fft.rfft(b, 999), 999)
    bound = _bounds.convolution(999, 500, 2.0**-23) * np.linalg.norm(a) * np.linalg.norm(b)
    assert 0 < abs(by_fft - exact).max() <= bound
    assert 0 < abs(np.convolve(a, b) - exact).max() <= bound
