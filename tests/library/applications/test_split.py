import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise

T = np.arange(144)
MONTHS = pd.date_range("2010", periods=144, freq="MS")
SEASON = np.resize([3, -2, 0, 1, 5, -4, -1, 0, 2, -6, -3, 5.0], 144)
TREND = 100 + T / 4 + 8 * np.sin(T / 25)


@pytest.mark.parametrize("scale", [1e-300, 1, -1e300])
def test_the_parts_are_found_to_the_ends_and_add_up(scale):
    x = pd.Series(scale * (TREND + SEASON + noise(144) / 4), MONTHS, name="sales")
    s = ssaref.split(x)
    assert_allclose(s.trend / scale, TREND, atol=0.8)
    assert_allclose(s.season / scale, SEASON, atol=0.6)
    assert_allclose(s.trend + s.season + s.residual, x, rtol=1e-14)
    assert (s.trend.name, s.season.index.equals(MONTHS)) == ("sales", True)
    assert "a season of period 12" in s.model


def test_a_season_that_grows_with_the_level_has_no_level_of_its_own():
    trend = 10 * 1.02**T
    s = ssaref.split(trend * (1 + SEASON / 10) * (1 + noise(144) / 100))
    assert_allclose(s.trend, trend, rtol=0.03)
    assert_allclose(s.season / trend, SEASON / 10, atol=0.04)


def test_an_outlier_goes_to_the_residual_and_a_step_to_the_trend():
    trend = TREND + 30 * (T >= 80)
    s = ssaref.split(trend + SEASON + noise(144) / 4 + 500 * (T == 140))
    assert_allclose(s.trend, trend, atol=1.5)
    assert s.residual[140] == pytest.approx(500, abs=2)


@pytest.mark.parametrize("x", [noise(144).cumsum(), [1, 2, 4], np.zeros(10)])
def test_with_no_season_that_part_is_zero(x):
    s = ssaref.split(x)
    assert not s.season.any()
    assert s.model.startswith("no season")


def test_a_period_may_be_given_or_forbidden():
    x = TREND + 2 * np.sin(2 * np.pi * T / 7.5) + noise(144) / 4
    assert_allclose(ssaref.split(x, 7.5).trend, TREND, atol=0.8)
    assert not ssaref.split(x, 1).season.any()


def test_each_column_is_split_on_its_own():
    frame = pd.DataFrame({"a": TREND + SEASON, "b": 1e6 * noise(144)}, MONTHS)
    s = ssaref.split(frame)
    assert_array_equal(s.trend["a"], ssaref.split(frame["a"]).trend)
    assert [line[:8] for line in s.model.splitlines()] == ["column a", "column b"]
    assert_array_equal(pickle.loads(pickle.dumps(s)).residual, s.residual)
    assert repr(s).startswith("<Split of 144 x 2 points: column a: a season of period 12")


def test_a_gap_is_refused_with_the_way_out():
    with pytest.raises(ssaref.InputError, match="fill_gaps"):
        ssaref.split([1, 2, np.nan, 4, 5])


def test_the_trend_of_real_series_follows_them_to_their_end(shared):
    table = pd.read_csv(shared / "data" / "retail_turnover.csv")
    whole = table.pivot(index="date", columns="id", values="value").dropna(axis=1).to_numpy()
    errors = []
    for x in whole.T[::12]:
        later = np.convolve(x, np.r_[0.5, np.ones(11), 0.5] / 12, "same")[-42:-36]
        errors.append(np.abs(ssaref.split(x[:-36]).trend[-6:] / later - 1).mean())
    assert np.mean(errors) < 0.015  # That of STL on these data.
    assert max(errors) < 0.05


@pytest.mark.parametrize("line", [np.arange(100.0), np.arange(100.0, 0, -1)])
def test_a_line_that_nears_zero_is_its_own_trend(line):
    assert_allclose(ssaref.split(line).trend, line, atol=1e-3)
