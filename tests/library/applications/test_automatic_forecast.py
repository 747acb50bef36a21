import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import ssaref
from ssaref.tables import read_table

T = np.arange(132)
SEASON = 100 + 10 * np.sin(2 * np.pi * T / 12)
MONTHS = pd.date_range("2015-01-01", periods=132, freq="MS", name="month")


def noise(N, seed=0):
    return np.random.default_rng(seed).normal(size=N)


def error(f, truth):
    return np.abs(np.asarray(f.estimate) - truth).mean()


@pytest.mark.parametrize(
    "series",
    [
        T - 50.0,
        1.03**T,
        0.9**T,
        np.full(132, 3.0),
        np.zeros(132),
        np.sin(T / 2),
        (-1.0) ** T,
        np.resize([1, 5, 2, 2, 9.0], 132),
        1e9 + np.sin(T / 2),
        1e-300 * np.sin(T / 2),
        1e300 * np.sin(T / 2),
    ],
)
def test_a_series_with_no_noise_goes_on_as_it_is(series):
    assert error(ssaref.forecast(series[:120], 12), series[120:]) <= 1e-5 * np.ptp(series)


@pytest.mark.parametrize("bad", [None, 0, 60, 118, 119])
def test_a_season_is_continued_past_an_outlier(bad):
    x = pd.Series(SEASON + noise(132), MONTHS, name="sales")[:120]
    if bad is not None:
        x.iloc[bad] = 0
    before, f = x.copy(), ssaref.forecast(x, 12)
    assert_allclose(f.estimate, SEASON[120:], atol=2)
    assert (f.upper - f.lower).max() < 7
    assert (f"1 outlier at position {bad} (" in f.model) == (bad is not None)
    assert f.estimate.name == "sales"
    assert all(each.index.equals(MONTHS[120:]) for each in (f.estimate, f.lower, f.upper))
    assert x.equals(before)


@pytest.mark.parametrize("place", [20, 70, 100])
def test_a_step_in_the_level_spoils_neither_the_season_nor_the_band(place):
    signal = SEASON + 50 * (place <= T)
    f = ssaref.forecast((signal + noise(132))[:120], 12)
    assert error(f, signal[120:]) < 1.5
    assert (f.upper - f.lower).max() < 10
    assert f"1 step in the level, the last at position {place}" in f.model


@pytest.mark.parametrize(("period", "cycles"), [(12, 3), (52, 4)])
def test_a_sharp_peak_comes_again_at_its_place(period, cycles):
    signal = 100 + 80 * (np.arange(period * cycles) % period == period - 2)
    f = ssaref.forecast(signal + noise(len(signal)), period)
    assert_allclose(f.estimate, signal[:period], atol=5)


def test_a_band_keeps_its_width_on_sparse_counts_and_at_the_floor():
    f = ssaref.forecast(np.random.default_rng(1).poisson(0.1, 200), 3)
    assert f.lower.min() == 0
    assert f.upper.min() > 0.3
    falling = ssaref.forecast(122 - T[:120] + noise(120) / 2, 12)
    assert falling.upper[-1] > 2 * falling.lower[-1] > 0
    assert np.isfinite(ssaref.forecast([1, 2, 4], 2000).upper).all()


def test_eight_noisy_points_give_about_their_mean():
    f = ssaref.forecast([106, 84, 88, 27, 154, 134, 90, 123], 4)
    assert_allclose(f.estimate, 100, atol=10)


def test_the_period_comes_from_the_argument_the_dates_or_the_data():
    pattern = np.resize(5 * noise(12, 1), 132) + noise(132, 2).cumsum() / 3
    assert "season of period 12" in ssaref.forecast(pattern, 3).model
    faint = (SEASON + 10 * noise(132))[:26]
    assert "no season" in ssaref.forecast(faint, 3).model
    assert "season of period 12" in ssaref.forecast(pd.Series(faint, MONTHS[:26]), 3).model
    assert "season of period 12" in ssaref.forecast(faint, 3, period=12).model
    assert "season of" not in ssaref.forecast(pd.Series(pattern, MONTHS), 3, period=1).model
    assert "too short for a season of period 12" in ssaref.forecast(pattern[:20], 3, 12).model


def test_a_week_a_year_and_a_holiday_are_all_continued():
    days = pd.date_range("2018-01-01", "2022-12-31")
    christmas = (days.month == 12) & (days.day == 25)
    signal = 100 + np.resize(5 * noise(7), len(days)) - 40 * christmas
    signal += 10 * np.sin(2 * np.pi * np.arange(len(days)) / 365.25)
    f = ssaref.forecast(pd.Series(signal + noise(len(days), 1), days)[:-365], 365)
    assert "periods 7 and 365.24" in f.model
    assert "outlier" not in f.model
    assert error(f, signal[-365:]) < 1
    assert f.estimate["2022-12-25"] < f.estimate["2022-12-18"] - 20


def test_cycles_that_no_calendar_has_go_to_the_recurrence():
    t = np.arange(1100)
    signal = sum(np.sin(2 * np.pi * t / period) for period in (9.3, 23.7, 41.1, 97.6))
    f = ssaref.forecast(signal[:1000] + noise(1000) / 3, 100)
    assert "a smoothed level" not in f.model
    assert error(f, signal[1000:]) < 0.12


@pytest.mark.parametrize("memory", [0, 0.7, 1])
def test_a_band_holds_about_its_level(memory):
    inside = []
    for seed in range(60):
        x = lfilter([1], [1, -memory], noise(66, seed))
        f = ssaref.forecast(x[:60], 6, level=0.8)
        inside.append((f.lower <= x[60:]) & (x[60:] <= f.upper))
    assert 0.72 < np.mean(inside) < 0.9


@pytest.mark.parametrize("seed", range(12))
def test_wild_data_get_a_bounded_forecast_of_their_own_sign(seed):
    random = np.random.default_rng(seed)
    N = int(random.integers(3, 60))
    falling = np.linspace(10, 0.01, N) * random.uniform(0.8, 1, N)
    for x in np.exp(random.standard_t(3, N).cumsum()), falling, random.poisson(0.5, N):
        f = ssaref.forecast(x, 100)
        assert np.all((f.lower <= f.estimate) & (f.estimate <= f.upper))
        assert f.lower.min() > 0 if x.min() > 0 else f.lower.min() >= 0
        assert f.estimate.max() <= x.max() + 10 * np.ptp(x)


def test_a_forecast_that_is_held_says_so_and_its_band_goes_on():
    f = ssaref.forecast([1, 2, 3, 4, 5], 60)
    assert_allclose(f.estimate, np.minimum(np.arange(6, 66), 41))
    assert "held at its limit from step 37" in f.model
    assert_allclose(f.upper, np.arange(6, 66))


@pytest.mark.parametrize(
    ("file", "column", "steps", "periods"),
    [
        ("as-published/co2_mm_mlo.txt", 4, 24, [12]),
        ("quebec_births.csv", 1, 365, [7, 364]),
        ("as-published/SN_m_tot_V2.0.csv", 3, 60, [12, 132]),
    ],
)
def test_long_real_series_beat_the_naive_and_the_textbook(shared, file, column, steps, periods):
    x = read_table(shared / "data" / file, column=column).data.to_numpy()
    past, held = x[:-steps], x[-steps:]
    d = ssaref.decompose(past)
    others = d.forecast(d.auto_groups(), steps), *(np.resize(past[-p:], steps) for p in periods)
    assert error(ssaref.forecast(past, steps), held) < min(np.abs(o - held).mean() for o in others)


def test_each_column_is_forecast_on_its_own():
    frame = pd.DataFrame({"a": SEASON + noise(132), "b": noise(132, 1).cumsum()}, MONTHS)
    f = ssaref.forecast(frame, 4)
    for (name, column), line in zip(frame.items(), f.model.splitlines(), strict=True):
        alone = ssaref.forecast(column, 4)
        assert_array_equal(f.upper[name], alone.upper)
        assert line == f"column {name}: {alone.model}"
    assert ssaref.forecast(SEASON[:, None], 4).estimate.shape == (4, 1)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_every_backend_gives_the_same(any_backend, dtype):
    x = SEASON + noise(132)
    f = ssaref.forecast(x, 6, backend=any_backend, dtype=dtype)
    due = ssaref.forecast(x, 6, backend="reference")
    assert_allclose(f.upper, due.upper, rtol=1e-9 if dtype == "float64" else 1e-4)


def test_a_tensor_comes_back_as_one():
    torch = pytest.importorskip("torch")
    f = ssaref.forecast(torch.tensor(SEASON), 12)
    assert torch.allclose(f.estimate, torch.tensor(SEASON[:12]))


def test_a_result_can_be_stored():
    f = ssaref.forecast(SEASON, 3)
    stored = pickle.loads(pickle.dumps(f))
    assert_array_equal(stored.lower, f.lower)
    assert repr(stored) == f"<Forecast of 3 points: {f.model}>"


def test_a_doubtful_index_is_warned_of_once():
    with pytest.warns(ssaref.SSAWarning, match="newest first") as caught:
        ssaref.forecast(pd.Series(SEASON, MONTHS)[::-1], 3)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], 1), "needs 3 points"),
        ((np.ones((1, 50)), 1), "transpose"),
        (([1, np.nan, 3, 4], 1), "fill_gaps"),
        ((SEASON, 0), "steps=0"),
        ((SEASON, 1, 1.5), "period=1.5"),
        ((SEASON, 1, "12"), "period='12'"),
        ((SEASON, 1, [7, np.nan]), "period=.7, nan"),
        ((SEASON, 1, None, 95), "level=95"),
        ((SEASON, 10**10), "memory_limit"),
    ],
)
def test_bad_calls_are_refused(arguments, message):
    with pytest.raises(ssaref.SSAError, match=message):
        ssaref.forecast(*arguments)
