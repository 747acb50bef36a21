"""The test against red noise holds its level, finds a cycle, and is the same on any executor."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import binom

import ssaref
from ssaref import InputError, MemoryLimitError, UnsupportedError


def red(phi, seed, N=300):
    return lfilter([1], [1, -phi], np.random.default_rng([7, seed]).normal(size=N + 200))[200:]


X = 50 + red(0.7, 0, 600) + 0.6 * np.sin(2 * np.pi * np.arange(600) / 5)


@pytest.mark.parametrize(("phi", "rank"), [(0, None), (0.7, 5), (0.95, None)])
def test_red_noise_is_flagged_as_often_as_the_level_allows(phi, rank):
    tests = (ssaref.monte_carlo(red(phi, i), 30, rank, 39, 0.8, i) for i in range(300))
    low, high = binom.interval(0.999, 300, 0.2)
    assert low <= sum(test.significant.any() for test in tests) <= high


def test_a_cycle_is_found_behind_stronger_noise(any_backend):
    test = ssaref.monte_carlo(X, 40, surrogates=200, backend=any_backend)
    found = np.flatnonzero(test.significant)
    assert (len(found), found.min() > 1, test.significant.shape) == (2, True, (40,))
    assert_allclose(test.decomposition.periods[found], 5, 0.01)
    assert_allclose(test.frequencies[test.power > test.upper], 0.2, atol=0.02)
    assert_allclose([test.phi, test.noise_level], [0.7, 1.1], atol=0.08)
    assert_array_equal(test.significant, test.p_values <= 0.05)


def test_the_result_is_the_same_anywhere_at_any_scale_and_after_a_pickle():
    test = ssaref.monte_carlo(X, 40, 20, 500)
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(ssaref.monte_carlo(X, 40, 20, 500, executor=pool).upper, test.upper)
    for scale in (1e-300, 1e300):
        assert_array_equal(ssaref.monte_carlo(X * scale, 40, 20, 500).p_values, test.p_values)
    back = pickle.loads(pickle.dumps(test))
    assert (repr(back), back.significant.flags.writeable) == (repr(test), False)
    assert not np.array_equal(ssaref.monte_carlo(X, 40, 20, 500, seed=1).upper, test.upper)


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (np.ones(50), {}, InputError, "constant"),
        (np.where(X > 53, np.nan, X), {}, InputError, 'gaps="skip"'),
        (X * 1j, {}, UnsupportedError, "one real series"),
        (X.reshape(-1, 2), {}, UnsupportedError, "one real column at a time"),
        (X, {"surrogates": 18}, InputError, "choose 19 or more"),
        (X, {"window": np.arange(9) != 3}, UnsupportedError, "a mask for a window"),
        (X, {"level": 95}, InputError, "for 95% give 0.95"),
        (X, {"rank": 11}, InputError, "choose 1 to 10"),
        (X, {"surrogates": 10**9}, MemoryLimitError, "draw fewer"),
    ],
)
def test_a_wrong_request_is_explained(data, options, error, message):
    with pytest.raises(error, match=message):
        ssaref.monte_carlo(data, **{"window": 10} | options)


def test_an_excess_beyond_the_rank_is_not_blamed_on_another_component():
    noise = lfilter([1], [1, -0.8], np.random.default_rng(41).normal(size=1000))
    x = noise + 0.6 * np.sin(2 * np.pi * np.arange(1000) / 8)
    assert np.flatnonzero(ssaref.monte_carlo(x, 100).significant).tolist() == [6, 7]
    assert not ssaref.monte_carlo(x, 100, 6).significant.any()


@pytest.mark.parametrize(("N", "window"), [(5, 2), (300, 60), (20_000, 200)])
def test_the_default_window_is_a_fifth_and_never_long(N, window):
    assert ssaref.monte_carlo(red(0.5, 0, N), surrogates=19).decomposition.window == window
