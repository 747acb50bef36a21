"""The reference against cases worked by hand, in fractions and in 50 digits."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from ssaref import reference


def test_a_series_is_embedded_with_lagged_vectors_as_columns():
    assert_array_equal(reference.embed(np.arange(5.0), (2,)), [[0, 1, 2, 3], [1, 2, 3, 4]])
    assert_array_equal(reference.embed(np.arange(4.0), (3,)), [[0, 1], [1, 2], [2, 3]])


def test_an_image_is_embedded_as_hankel_blocks():
    X = reference.embed(np.arange(9.0).reshape(3, 3), (2, 2))
    assert_array_equal(X, [[0, 1, 3, 4], [1, 2, 4, 5], [3, 4, 6, 7], [4, 5, 7, 8]])


@pytest.mark.parametrize(("L", "K"), [(2, 5), (5, 2), (4, 4), (3, 4)])
def test_averaging_agrees_with_fractions(L, K):
    Y = np.random.default_rng(0).integers(-99, 99, (L, K))
    diagonals = [[Y[i, n - i] for i in range(L) if 0 <= n - i < K] for n in range(L + K - 1)]
    exact = [float(Fraction(int(sum(entries)), len(entries))) for entries in diagonals]
    assert_array_equal(reference.average(Y.astype(float), (L + K - 1,), (L,)), exact)


def test_a_case_worked_by_hand():
    # [[1, 2], [2, 3]] has the eigenvalues 2 ± √5, and components (1, φ, φ²) and (1, -1/φ, 1/φ²).
    d = ssaref.decompose([1, 2, 3], 2, backend="reference")
    root, phi = np.sqrt(5), (1 + np.sqrt(5)) / 2
    assert_allclose(d.sigma, [root + 2, root - 2], atol=2e-15)
    first = (2 + root) / (1 + phi**2) * phi ** np.arange(3)
    assert_allclose(d.components(), [first, [1, 2, 3] - first], atol=2e-15)


@pytest.mark.parametrize("L", [2, 4, 6, 10])
def test_components_agree_with_fifty_digits(L):
    x = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5]
    N, K = len(x), len(x) - L + 1
    with mpmath.workdps(50):
        U, sigma, Vt = mpmath.svd_r(mpmath.matrix([x[i : i + K] for i in range(L)]))
        rows = [[i for i in range(L) if 0 <= n - i < K] for n in range(N)]
        exact = [
            [sum(s * U[i, c] * Vt[c, n - i] for i in rows[n]) / len(rows[n]) for n in range(N)]
            for c, s in enumerate(sigma)
        ]
    d = ssaref.decompose(x, L, backend="reference")
    assert_allclose(d.sigma, [float(s) for s in sigma], rtol=0, atol=2e-14)
    assert_allclose(d.components(), np.array(exact, dtype=float), rtol=0, atol=1e-13)


def test_a_matrix_past_the_limit_is_refused_with_its_size_and_a_way_out():
    with pytest.raises(ssaref.MemoryLimitError, match=r'43433 x 43435.*141 GiB.*"auto"'):
        ssaref.decompose(np.ones(86867), 43433, backend="reference")


def test_the_limit_is_a_setting():
    with pytest.raises(ssaref.MemoryLimitError, match=r"memory_limit=97\.7 KiB"):
        ssaref.decompose(np.ones(200), backend="reference", memory_limit="100kB")
    assert ssaref.decompose(np.ones(200), backend="reference", memory_limit="1MB").rank == 50
