"""Cadzow's iteration ends at the rank asked for, and starts each solve from the last."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ssaref
from examples import noise
from ssaref import ConvergenceError, InputError, reference
from ssaref._core import fixed_point

T = np.arange(400)
SIGNAL = 2 + np.sin(T / 3)
X = SIGNAL + noise(400) / 4


@pytest.mark.parametrize(("dtype", "bound"), [("float64", 1e-9), ("float32", 1e-5)])
def test_by_default_it_ends_at_the_rank(dtype, bound, fast_backend):
    y = ssaref.cadzow(pd.Series(X, name="x"), 200, 3, backend=fast_backend, dtype=dtype)
    sigma = np.linalg.svdvals(reference.embed(y.to_numpy(float), (200,)))
    assert (y.name, y.dtype, sigma[3] < bound * sigma[0]) == ("x", dtype, True)
    assert np.std(y - SIGNAL) < np.std(X - SIGNAL) / 5


@pytest.mark.parametrize(("scale", "offset"), [(1e-300, 0), (1e300, 0), (1, 1e8), (0, 0)])
def test_at_any_scale_and_beside_an_offset(scale, offset):
    y = ssaref.cadzow(X * scale + offset, 200, 3, rescale=True)
    assert_allclose(y - offset, SIGNAL * scale, rtol=0, atol=0.15 * scale)


def test_rescaling_leaves_an_exact_complex_series_alone():
    z = (2 - 1j) * np.exp(0.4j * T[:50])
    assert_allclose(ssaref.cadzow(z, 20, 1, rescale=True), z)


def test_gaps_need_asking_for_but_the_ends_of_channels_do_not():
    table = np.column_stack([X[:60], np.where(T[:60] < 45, X[60:120], np.nan)])
    assert_allclose(
        ssaref.cadzow(table, 20, 3, 4), reference.cadzow_iterations(table, (20, 1), 3, 4)
    )
    table[30, 0] = np.nan
    for data in (table, table[:, 1]):
        with pytest.raises(InputError, match=r'NaN at.*gaps="skip"'):
            ssaref.cadzow(data, 20, 3)
    due = reference.cadzow_iterations(table, (20, 1), 3, 4, True)
    assert_allclose(ssaref.cadzow(table, 20, 3, 4, True, gaps="skip"), due)


def test_an_iteration_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(fixed_point, "MOST", 20)
    with pytest.raises(ConvergenceError, match=r"after 20 iterations.*or give iterations"):
        ssaref.cadzow(X, 8, 3)
    assert ssaref.cadzow(X, 8, 3, iterations=30).shape == X.shape


@pytest.mark.parametrize("N", [1000, 5000])
def test_a_short_window_on_a_long_series_returns(N):
    signal = np.sin(np.arange(N) * np.pi / 6)
    y = ssaref.cadzow(signal + noise(N) / 2, 24, 2)
    sigma = np.linalg.svdvals(reference.embed(y, (24,)))
    assert sigma[2] < 1e-8 * sigma[0]
    assert np.std(y - signal) < 0.1
