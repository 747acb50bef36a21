import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import ssaref

T = np.arange(120)
SEASON = 100 + 10 * np.sin(2 * np.pi * T / 12)


def noise(N=120, seed=0):
    return np.random.default_rng(seed).normal(size=N)


def spoilt(places, x=SEASON):
    x = x + noise()
    x[places] = 0
    return x


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
@pytest.mark.parametrize(
    "places", [[], [0], [1], [60], [118], [119], [60, 61, 62], [10, 50, 90, 119]]
)
def test_the_spoilt_points_are_marked_and_no_others(places, scale):
    for base in SEASON, SEASON + 3 * T, 100 + noise(seed=1).cumsum():
        assert np.flatnonzero(ssaref.outliers(scale * spoilt(places, base))).tolist() == places


def test_an_outlier_may_lie_inside_the_range_of_the_data():
    x = 50 * np.sin(np.arange(300) / 20) + noise(300) / 2
    x[100] += 15
    assert np.flatnonzero(ssaref.outliers(x)).tolist() == [100]


@pytest.mark.parametrize(
    "x",
    [
        SEASON + noise() + 80 * (T > 60),
        SEASON + noise() + 200 * (T % 12 == 11),
        noise(520) + 60 * (np.arange(520) % 52 == 51),
        1.2**T * (1 + noise() / 100),
        np.sqrt(T) + noise() / 100,
        np.random.default_rng(0).poisson(0.4, 120),
        np.random.default_rng(0).poisson(0.05, 200),
        np.random.default_rng(0).gamma(2, 20, 120) * (noise() > 1),
        np.round(20 + 0.35 * noise()),
        noise(36) + 80 * (T[:36] % 12 == 11),
        np.zeros(120),
        [1, 1, 900, 1, 1],
    ],
)
def test_what_is_ordinary_is_not_marked(x):
    assert not ssaref.outliers(x).any()


@pytest.mark.parametrize("place", [60, 119])
@pytest.mark.parametrize("size", [30, 50, 100])
def test_a_strong_season_does_not_hide_one(place, size):
    x = 10 * SEASON + noise() + size * (place == T)
    assert np.flatnonzero(ssaref.outliers(x)).tolist() == [place]


def test_normal_noise_seldom_has_one():
    found = [
        ssaref.outliers(lfilter([1], [1, -memory], noise(N, seed))).any()
        for memory in (0, 0.7, 1)
        for N in (12, 120)
        for seed in range(30)
    ]
    assert np.mean(found) < 0.02


def test_the_marks_have_the_shape_and_kind_of_the_data_and_pass_over_gaps():
    frame = pd.DataFrame({"a": spoilt([5]), "b": spoilt([70])}, pd.date_range("2020", periods=120))
    frame.iloc[[6, 30], 0] = np.nan
    pd.testing.assert_frame_equal(ssaref.outliers(frame), frame == 0)
    assert_array_equal(ssaref.outliers(frame.to_numpy()), frame == 0)


@pytest.mark.parametrize("place", [0, 60, 119])
def test_automatic_groups_and_ranks_set_an_outlier_aside(place):
    x = spoilt([place])
    with pytest.warns(ssaref.SSAWarning, match=f"without 1 outlier at position {place},"):
        assert ssaref.decompose(x).auto_groups() == {"trend": [0], "cycle_12": [1, 2]}
    with pytest.warns(ssaref.SSAWarning, match=f"1 outlier at position {place}$"):
        d = ssaref.decompose(x, rank="auto")
    assert_allclose(d.periods, [np.inf, 12, 12], atol=0.3)


def test_an_outlier_stronger_than_the_cycle_does_not_push_it_out():
    with pytest.warns(ssaref.SSAWarning):
        assert ssaref.decompose(spoilt([]) + 400 * (T == 60)).auto_groups()["cycle_12"] == [1, 2]
    with pytest.warns(ssaref.SSAWarning):
        d = ssaref.decompose(spoilt([]) + 9999 * (T == 119), rank="auto")
    assert_allclose(d.periods[2:4], 12, atol=0.3)


def test_channels_name_the_column_of_their_outlier():
    frame = pd.DataFrame({"a": spoilt([]), "b": spoilt([60])})
    with pytest.warns(ssaref.SSAWarning, match=r"position \(60, 1\) \(60, b\)"):
        assert ssaref.decompose(frame, 60).auto_groups() == {"trend": [0], "cycle_12": [1, 2]}


def test_a_textbook_forecast_that_runs_away_names_the_component():
    d = ssaref.decompose(spoilt([119]))
    with pytest.warns(ssaref.SSAWarning, match="orders of magnitude.*component 3 grows") as caught:
        assert np.abs(d.forecast(range(4), 12)).max() > 1e5
    assert caught[0].filename == __file__
    assert np.abs(d.forecast(range(3), 12) - 100).max() < 20


def test_running_away_is_measured_by_the_range_and_not_by_the_level():
    d = ssaref.decompose(1e6 + spoilt([119]))
    with pytest.warns(ssaref.SSAWarning, match="component 3 grows"):
        d.forecast(range(4), 12)
    assert np.abs(d.forecast([1, 2], 12)).max() < 20
