import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import ssaref
from examples import noise, rank_five

SIGNAL = 5 + 3 * np.sin(2 * np.pi * np.arange(163) / 12)
X = SIGNAL[:160] + 0.5 * noise(160)


def ends(band):
    return np.array([band.estimate, band.lower, band.upper, band.variance])


def coverage(band, truth):
    return np.mean((band.lower <= truth) & (truth <= band.upper))


@pytest.mark.parametrize("kind", ["persistent", "residuals", "gaussian"])
def test_fast_is_direct(kind, any_backend):
    fast, direct = (
        ssaref.bootstrap(X, 40, [1, 2], 40, noise=kind, algorithm=algorithm, backend=any_backend)
        for algorithm in ("fast", "direct")
    )
    assert_allclose(ends(fast), ends(direct), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("kind", "replicates"),
    [("persistent", 40), ("residuals", 100), ("gaussian", 100), ("residuals", 10)],
)
def test_a_95_percent_band_covers_the_signal(kind, replicates):
    truth = SIGNAL[:160]
    bands = (
        ssaref.bootstrap(truth + 0.5 * noise(160, i), 80, range(3), replicates, seed=i, noise=kind)
        for i in range(120)
    )
    assert 0.92 <= np.mean([coverage(band, truth) for band in bands]) <= 0.98


def test_a_prediction_band_covers_what_comes():
    shares = []
    for i in range(150):
        x = SIGNAL + 0.5 * noise(163, i)
        band = ssaref.bootstrap_forecast(x[:160], 80, range(3), 3, replicates=39, seed=i)
        shares.append(coverage(band, x[160:]))
    assert 0.92 <= np.mean(shares) <= 0.98


@pytest.mark.parametrize("method", ["recurrent", "vector"])
def test_a_forecast_band_continues_the_dates(method):
    x = pd.Series(X, pd.date_range("2000-01-01", periods=160, freq="MS"))
    wide, narrow = (
        ssaref.bootstrap_forecast(x, 48, {"level": 0, "year": [1, 2]}, 6, method, interval=interval)
        for interval in ("prediction", "confidence")
    )
    assert wide.lower.index[0] == pd.Timestamp("2013-05-01")
    assert_allclose(wide.estimate, ssaref.decompose(x, 48).forecast(range(3), 6, method))
    assert (wide.lower < narrow.lower).all()
    assert (narrow.lower < narrow.estimate).all()


def test_components_before_the_group_and_within_the_rank_are_not_noise():
    assert np.mean(ssaref.bootstrap(X, 80, [1, 2]).variance) < 0.02
    careless, careful = (
        ssaref.bootstrap(X, 80, 0, rank=rank, noise="residuals").variance for rank in (None, 3)
    )
    assert np.mean(careless) > 10 * np.mean(careful)
    assert np.mean(ssaref.bootstrap(X, 80, 0).variance) < 2 * np.mean(careful)


def test_the_seed_decides():
    first, again, other = (ssaref.bootstrap(X, 40, range(3), seed=seed) for seed in (1, 1, 2))
    assert_array_equal(ends(first), ends(again))
    assert np.all(first.lower != other.lower)
    assert repr(first).startswith("<Band of 160 points: level=0.95, replicates=100, mean width 0.")


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_extreme_scales(scale):
    plain, scaled = (ssaref.bootstrap(X * s, 40, range(3), 9, noise="gaussian") for s in (1, scale))
    assert_allclose(scaled.upper / scale, plain.upper)


@pytest.mark.parametrize("kind", ["persistent", "residuals", "gaussian"])
def test_each_channel_keeps_its_own_noise(kind):
    frame = pd.DataFrame(SIGNAL[:, None] + noise((163, 2)) * [0.1, 1], columns=["calm", "rough"])
    band = ssaref.bootstrap_forecast(frame, 60, range(3), 4, noise=kind)
    assert band.variance["rough"].mean() > 10 * band.variance["calm"].mean()


def test_an_image():
    image = np.outer(SIGNAL[:20], SIGNAL[:16]) + noise((20, 16))
    fast, direct = (ssaref.bootstrap(image, (6, 5), 0, 9, algorithm=a) for a in ("fast", "direct"))
    assert_allclose(ends(fast), ends(direct), rtol=1e-10)


def test_the_error_for_a_known_signal_is_its_definition():
    signal = rank_five(120)
    replicates = [signal + 0.3 * np.random.default_rng([7, i]).normal(size=120) for i in range(20)]
    errors = [ssaref.decompose(x, 60, 5, "reference").residual() - x + signal for x in replicates]
    found = ssaref.reconstruction_error(signal, 60, range(5), 0.3, 20, seed=7)
    assert_allclose(found.bias, -np.mean(errors, axis=0), atol=1e-12)
    assert_allclose(found.variance, np.var(errors, axis=0), atol=1e-12)
    assert_allclose(found.mse, np.mean(np.square(errors), axis=0), atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 1}, "replicates=1 is too small"),
        ({"level": 95}, "for 95% give 0.95"),
        ({"seed": -1}, "seed=-1"),
        ({"noise": "gauss"}, "did you mean 'gaussian'"),
        ({"rank": 2}, "leaves out component 2"),
        ({"executor": 4}, "not an executor"),
        ({"replicates": 10**12}, "memory_limit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ssaref.SSAError, match=message):
        ssaref.bootstrap(X, 40, range(3), **arguments)


@pytest.mark.parametrize("level", [-1, np.nan, "5"])
def test_a_bad_noise_level(level):
    with pytest.raises(ssaref.InputError, match="noise_level"):
        ssaref.reconstruction_error(SIGNAL, 40, 0, level)


def test_a_band_covers_a_signal_in_noise_that_persists():
    truth, shares = SIGNAL[:160], []
    for seed in range(60):
        x = truth + lfilter([0.3], [1, -0.8], noise(260, seed))[100:]
        shares.append(coverage(ssaref.bootstrap(x, 80, range(3), 39, seed=seed), truth))
    assert 0.9 <= np.mean(shares) <= 0.98


def test_a_prediction_band_holds_a_random_walk():
    walks = (50 + noise(132, seed).cumsum() for seed in range(40))
    shares = [coverage(ssaref.bootstrap_forecast(x[:120], 40, [0, 1], 12), x[120:]) for x in walks]
    assert 0.9 <= np.mean(shares) <= 0.98


def test_other_parts_of_the_signal_do_not_widen_a_prediction_band():
    whole, cycle = (ssaref.bootstrap_forecast(X, 48, group, 3) for group in ([0, 1, 2], [1, 2]))
    assert_allclose(cycle.upper - cycle.lower, whole.upper - whole.lower, rtol=0.1)


def test_data_too_short_to_try_a_forecast_on_are_refused():
    with pytest.raises(ssaref.InputError, match=r'too few to try.*noise="residuals"'):
        ssaref.bootstrap_forecast(X[:7], 4, range(3), 2)


def test_the_harmonics_of_a_sharp_season_are_not_taken_for_noise():
    x = np.tile(noise(52, 1), 8) + 0.05 * noise(416, 2)
    band = ssaref.bootstrap(x, 208, range(52), 40)
    assert 0.07 < np.mean(band.upper - band.lower) < 0.15


def test_channels_of_any_size_get_a_band():
    for x in np.c_[0 * X, 1e150 * X], np.c_[SIGNAL, SIGNAL] * 1e-300:
        assert np.isfinite(ssaref.bootstrap(x, 24, [0, 1], 5).upper).all()


def test_a_prediction_band_grows_with_a_level_that_scales_the_noise():
    inside = []
    for seed in range(30):
        x = np.exp(np.arange(156) / 25 + 0.1 * np.random.default_rng(seed).normal(size=156))
        band = ssaref.bootstrap_forecast(x[:150], 30, 0, 6)
        inside.append((band.lower <= x[150:]) & (x[150:] <= band.upper))
    assert 0.9 <= np.mean(inside) <= 0.99
