"""The model under gaps, outliers and the forecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from benchmarks.kinds import pattern, red, walk, wave
from examples import noise, rms, without
from ssaref import reference
from ssaref._model.seasons import find_periods
from ssaref._model.window import WindowModel, kernels_for
from ssaref.tables import read_table

T = np.arange(240)


def fitted(N, L):
    x = noise(N).cumsum() / 3 + np.sin(np.arange(N))
    x = (x - x.mean()) / x.std()
    return x, WindowModel.fit(x, (L,), kernels_for((L,)))


@pytest.mark.parametrize(("N", "L"), [(9, 5), (12, 2), (60, 15)])
def test_each_next_step_is_the_conditional_mean_of_one_more_point(N, L):
    x, model = fitted(N, L)
    ahead = model.ahead(x, np.array([N]), 3)[0]
    for step in range(3):
        x = reference.conditional_mean(np.append(x, np.nan), model.precision)
        assert_allclose(ahead[step], x[-1])


@pytest.mark.parametrize(("N", "L"), [(9, 5), (12, 2), (60, 15)])
def test_the_banded_products_are_those_of_the_dense_matrix(N, L):
    x, model = fitted(N, L)
    Q = sum(np.pad(model.precision, (start, N - L - start)) for start in range(N - L + 1))
    assert_allclose(model.pull(x), Q @ x, atol=1e-9)
    for start in range(1, N - 3):
        due = [Q[start:stop, start:stop].sum() for stop in (start + 1, start + 2, start + 3, N)]
        runs = model.run_stiffness(np.array([start]), 3)[:, 0]
        assert_allclose([*runs, model.step_stiffness[start]], due)


def test_an_image_is_filled_as_the_dense_matrix_has_it():
    image, gaps = noise((9, 8)).cumsum(axis=0), noise((9, 8), seed=1) > 0.7
    model, Q = WindowModel.fit(image, (3, 2), kernels_for((3, 2))), np.zeros((72, 72))
    for cells in reference.trajectory_index(image, (3, 2)).T:
        Q[np.ix_(cells, cells)] += model.precision
    assert_allclose((Q @ model.filled(image, gaps).ravel())[gaps.ravel()], 0, atol=1e-9)


def test_a_random_walk_gets_about_a_straight_line():
    ratios = []
    for seed in range(20):
        x = noise(240, seed=seed).cumsum()
        line = np.linspace(x[99], x[120], 22)[1:-1]
        ratios.append(rms(ssaref.fill_gaps(without(x, np.s_[100:120]))[100:120] - line))
    assert np.mean(ratios) < 0.5  # The walk itself strays from it by about 1.8.


def test_a_fill_is_not_misled_by_an_outlier_a_step_or_growth():
    signal = 100 * 1.01**T * (1 + 0.2 * np.sin(2 * np.pi * T / 12)) * (1 + (T > 150))
    x = without(signal * (1 + noise(240) / 100), np.r_[60:66, 200:204])
    x[59] = 1e7
    filled = ssaref.fill_gaps(x)
    assert_allclose(filled[np.isnan(x)], signal[np.isnan(x)], rtol=0.02)
    assert filled[59] == 1e7


@pytest.mark.parametrize("rank", [None, 6])
def test_a_gap_over_max_gap_stays(signal, rank):
    frame = pd.DataFrame({"a": without(signal, np.r_[5:8, 50:54]), "b": without(signal, [51])})
    filled = ssaref.fill_gaps(frame, rank=rank, max_gap=3)
    assert_allclose(filled, np.c_[without(signal, np.s_[50:54]), signal], atol=1e-8)
    with pytest.raises(ssaref.UnsupportedError, match="an image has none"):
        ssaref.fill_gaps(frame.to_numpy(), (5, 2), max_gap=3)


@pytest.mark.parametrize("group", [[0, 3, 4], {"level": 0, "year": (3, 4)}])
def test_a_group_gives_the_fixed_point_of_its_own_reconstruction(group):
    x = without(10 + 3 * np.sin(T) + np.sin(2 * np.pi * T / 12) + noise(240) / 10, [7, 100, 101])
    filled = ssaref.fill_gaps(x, 60, group)
    again = ssaref.decompose(filled, 60).reconstruct([0, 3, 4])
    assert_allclose(filled[np.isnan(x)], again[np.isnan(x)], atol=1e-4)
    assert_allclose(filled[100], 10 + np.sin(2 * np.pi * 100 / 12), atol=0.2)


@pytest.mark.parametrize("method", ["iterative", "sequential", "simultaneous"])
def test_the_leading_components_as_a_group_are_the_rank(signal, method):
    x = without(signal + noise(240) / 10, np.s_[100:105])
    by_group, by_rank = (ssaref.fill_gaps(x, 40, rank, method=method) for rank in (range(6), 6))
    assert_array_equal(by_group, by_rank)


@pytest.mark.parametrize("kind", ["gauges", "walks"])
def test_channels_draw_on_each_other(kind):
    r = np.random.default_rng(0)
    common, gap = walk(r, 400), np.s_[200:240]
    own = (lambda: r.normal(size=400) / 2) if kind == "gauges" else (lambda: walk(r, 400) / 5)
    a, b = common + own(), 1000 * (common + own())
    frame = pd.DataFrame({"a": without(a, gap), "b": b, "other": walk(r, 400)})
    together, alone = (np.asarray(ssaref.fill_gaps(data)["a"]) for data in (frame, frame[["a"]]))
    assert rms((together - a)[gap]) < rms((alone - a)[gap]) / 2


def test_unrelated_channels_do_not():
    r = np.random.default_rng(0)
    a = without(pattern(r, 300, 12) + red(r, 300, 0.5), np.s_[100:120])
    frame = pd.DataFrame({"a": a, "b": 1e6 * walk(r, 300), "c": wave(r, 300, 7)})
    assert_array_equal(ssaref.fill_gaps(frame)["a"], ssaref.fill_gaps(a))


def test_a_fill_that_would_not_fit_is_refused():
    with pytest.raises(ssaref.MemoryLimitError, match="the model of 100,000 points"):
        ssaref.fill_gaps(without(noise(100_000), np.s_[::2]), memory_limit="50MB")


def test_a_huge_outlier_hides_no_other():
    x = 100 + 10 * np.sin(np.arange(120) * np.pi / 6) + noise(120)
    x[50], x[-1] = 9999999, 0
    assert np.flatnonzero(ssaref.outliers(x)).tolist() == [50, 119]
    assert abs(ssaref.forecast(x, 3).estimate[0] - 100) < 5


WAVE = 15 + 5 * np.sin(np.arange(412) / 4)


@pytest.mark.parametrize(
    ("places", "code"),
    [
        *((np.r_[100 : 100 + length], -999) for length in (4, 6, 12, 30)),
        *(([place], code) for place in (0, 200, 398, 399) for code in (1e20, 1e250)),
        (np.unique(np.random.default_rng(0).integers(5, 395, 40)), -999),
    ],
)
def test_codes_for_missing_values_are_outliers_and_do_no_harm(places, code):
    x = WAVE[:400] + 0.3 * noise(400)
    x[places] = code
    assert_array_equal(np.flatnonzero(ssaref.outliers(x)), places)
    f = ssaref.forecast(x, 12)
    assert_allclose(f.estimate, WAVE[400:], atol=0.5)
    assert (f.upper - f.lower).max() < 2


def test_a_neighbours_codes_do_not_spoil_a_fill():
    r = np.random.default_rng(0)
    a = 20 + 3 * red(r, 500, 0.95)
    b = a + r.normal(0, 0.2, 500)
    a[210:222] = -999
    filled = ssaref.fill_gaps(pd.DataFrame({"a": a, "b": without(b, np.s_[200:230])}))
    assert rms((filled["b"] - b)[200:230]) < 1.5


def test_a_spike_in_an_hour_that_is_always_zero_is_found():
    x = np.maximum(0, np.sin(2 * np.pi * np.arange(960) / 24)).round(9) * (800 + 40 * noise(960))
    x[498] = 1500
    assert np.flatnonzero(ssaref.outliers(x)).tolist() == [498]


def test_the_fill_of_sparse_counts_is_near_their_mean():
    x = without(np.random.default_rng(0).poisson(0.3, 1000), np.s_[::10])
    assert ssaref.fill_gaps(x)[::10].mean() == pytest.approx(0.3, abs=0.08)


def test_a_gap_as_long_as_a_long_season_gets_that_season():
    year = 10 * np.sin(2 * np.pi * np.arange(3000) / 365.25)
    x = without(year + 2 * red(np.random.default_rng(0), 3000, 0.8), np.s_[1000:1365])
    assert rms((ssaref.fill_gaps(x) - year)[1000:1365]) < 1


@pytest.mark.parametrize(
    ("truth", "level", "gaps", "bound"),
    [
        (T + 1.0, 0.3, np.s_[:40], 1.5),
        ((T - 110.0) ** 2 + 100, 0, np.s_[80:140], 1e-3),
        ((T - 110.0) ** 2 + 100, 1, np.s_[80:140], 10),
        (T[:10] + 1.0, 0, [0], 1e-3),
    ],
)
def test_no_power_bends_the_fill_of_a_polynomial(truth, level, gaps, bound):
    x = without(truth + level * noise(len(truth)), gaps)
    assert_allclose(ssaref.fill_gaps(x)[gaps], truth[gaps], atol=bound)


@pytest.mark.parametrize("window", [(10, 1), (1, 3)])
def test_a_window_that_has_one_place_still_fills(window):
    assert np.isfinite(ssaref.fill_gaps(without(noise((10, 3)), (4, 1)), window)).all()


@pytest.mark.parametrize("period", [3, 6, 10.79, 19.41, 31.77])
def test_a_period_is_not_taken_for_a_multiple_of_itself(period):
    r = np.random.default_rng(0)
    found = [find_periods(2 * wave(r, 3000, period) + r.normal(size=3000)) for _ in range(20)]
    assert sum(periods == [pytest.approx(period, rel=0.01)] for periods in found) >= 18


def test_a_last_jump_like_an_earlier_step_is_no_outlier():
    x = 100 + noise(60) + 20 * (T[:60] >= 30)
    for jump, is_outlier in (20, False), (-20, True), (500, True):
        assert ssaref.outliers(x + jump * (T[:60] == 59))[-1] == is_outlier


def test_a_growing_december_peak_is_no_outlier():
    t = np.arange(132)
    truth = 100 * 1.2 ** (t / 12) * (1 + 1.5 * (t % 12 == 11))
    x = pd.Series(
        (truth * (1 + 0.03 * noise(132)))[:120], pd.period_range("2015", periods=120, freq="M")
    )
    assert not ssaref.outliers(x).any()
    assert_allclose(ssaref.forecast(x, 12).estimate, truth[120:], rtol=0.08)


@pytest.mark.parametrize("x", [np.arange(20.0, 0, -1), np.full(20, 3.0), np.zeros(20)])
def test_a_band_never_has_no_width(x):
    f = ssaref.forecast(x, 4)
    assert np.all(f.lower < f.upper)
    assert (f.upper - f.lower)[-1] > 1 or not np.ptp(x)


def test_a_backtest_never_sees_past_its_origin():
    x = without(50 + noise(120).cumsum(), np.r_[20, 106:110, 112])
    first, other = (ssaref.backtest(y, 12, origins=1) for y in (x, x + 99 * (T[:120] >= 108)))
    for name, errors in first.errors.items():
        assert np.isnan(errors[0]).tolist() == np.isnan(x[108:]).tolist()
        assert_allclose(other.errors[name], errors + 99)
        assert first.mae[name] == pytest.approx(np.nanmean(np.abs(errors)))


@pytest.fixture
def fault(shared):
    return lambda name: shared / "faults" / "files" / f"{name}.csv"


def test_a_smooth_series_goes_on_from_where_it_ends(fault):
    f = ssaref.forecast(read_table(fault("smooth_year")).data, 5)
    assert f.lower.iloc[0] < 34.91 < f.upper.iloc[0] < f.lower.iloc[0] + 0.2
    assert (f.estimate.diff()[1:] > 0).all()


def test_an_unfinished_month_is_an_outlier(fault):
    f = ssaref.forecast(read_table(fault("unfinished_month")).data, 12)
    assert "1 outlier at position 59" in f.model
    assert_allclose(f.estimate, [45, 38, 55, 85, 130, 210, 270, 235, 125, 75, 58, 160], atol=4)


def test_a_typo_in_two_years_of_quarters_is_mended(fault):
    f = ssaref.forecast(read_table(fault("typo_in_season")).data, 4)
    assert_allclose(f.estimate, [150, 260, 330, 70], rtol=0.01)


def test_a_small_channel_keeps_its_cycle_beside_a_large_one(fault):
    frame = pd.read_csv(fault("mixed_units"), index_col=0)
    due = [20, 25, 29, 30, 29, 25, 20, 15, 11, 10, 11, 15]
    assert_allclose(1000 * ssaref.fill_gaps(frame).leak_A[frame.leak_A.isna()], due, atol=0.8)


def test_a_fill_meets_both_edges(fault):
    price = pd.read_csv(fault("wandering_gap")).price
    fill = ssaref.fill_gaps(price)[price.isna()]
    assert_allclose(fill, np.linspace(48.54, 46.91, len(fill) + 2)[1:-1], atol=0.5)
