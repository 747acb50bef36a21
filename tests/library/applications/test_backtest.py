import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref

T = np.arange(96)
X = 50 + T / 4 + 8 * np.sin(2 * np.pi * T / 12) + np.random.default_rng(0).normal(size=96)


@pytest.mark.parametrize(
    ("options", "predict"),
    [
        ({}, lambda past: ssaref.forecast(past, 14, level=0.5)),
        (
            {"window": 24, "group": range(4), "method": "vector"},
            lambda past: ssaref.bootstrap_forecast(past, 24, range(4), 14, "vector", level=0.5),
        ),
        (
            {"window": 24},
            lambda past: ssaref.bootstrap_forecast(
                past, 24, ssaref.decompose(past, 24).auto_groups(), 14, level=0.5
            ),
        ),
    ],
)
def test_each_forecast_is_the_one_that_the_past_alone_gives(options, predict):
    test = ssaref.backtest(X, 14, origins=2, level=0.5, **options)
    assert_array_equal(test.origins, [68, 82])
    truth, made = np.array([X[68:82], X[82:]]), [predict(X[:68]), predict(X[:82])]
    estimate, lower, upper = (
        np.array([getattr(f, name) for f in made]) for name in ("estimate", "lower", "upper")
    )
    assert_allclose(test.errors["forecast"], truth - estimate, atol=1e-9)
    assert test.coverage["forecast"] == np.mean((lower <= truth) & (truth <= upper))
    assert_allclose(test.mae["forecast"], np.abs(truth - estimate).mean())
    assert_allclose(test.rmse["forecast"], np.sqrt(np.mean((truth - estimate) ** 2)))


def test_the_naive_forecasts_repeat_the_last_value_and_the_last_season():
    test = ssaref.backtest(X, 14, origins=1)
    assert test.period == 12
    assert_allclose(test.errors["naive"], [X[82:] - X[81]])
    assert_allclose(test.errors["seasonal naive"], [X[82:] - np.resize(X[70:82], 14)])
    assert_allclose(test.mase["naive"], test.mae["naive"] / np.abs(X[12:82] - X[:70]).mean())
    width = 1.959964 * np.sqrt(np.mean(np.diff(X[:82]) ** 2) * np.arange(1, 15))
    assert test.coverage["naive"] == np.mean(np.abs(X[82:] - X[81]) <= width)


@pytest.mark.parametrize(
    ("N", "steps", "origins"), [(40, 2, [34, 36, 38]), (40, 12, [20, 24, 28]), (10, 7, [3])]
)
def test_the_origins_keep_half_of_the_data_where_they_can(N, steps, origins):
    assert_array_equal(ssaref.backtest(X[:N], steps, origins=3).origins, origins)


def test_a_constant_has_no_error_and_no_scale():
    test = ssaref.backtest(np.full(20, 7.0), 2, origins=2)
    assert test.mae["forecast"] < 1e-14
    assert test.coverage["forecast"] == 1
    assert np.isnan(test.mase["forecast"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, 95), "leaves 1 of the 96 points"),
        ((X, 12, 90), "91 are needed.*shorter window"),
        ((X.reshape(-1, 2), 3), "takes one"),
        ((X, 12, 4, range(4)), "with the first 48 points, no linear recurrence"),
        ((np.random.default_rng(0).normal(size=100), 3, 20), "stands out from the noise"),
        ((X, 12, None, None, "best"), "method='best'"),
    ],
)
def test_bad_calls_are_refused(arguments, message):
    with pytest.raises(ssaref.InputError, match=message):
        ssaref.backtest(*arguments)
