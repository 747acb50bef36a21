import logging

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise, rms, without

GAPS = {
    "no complete window": np.s_[3::7],
    "every other point": np.s_[1::2],
    "half at random": np.random.default_rng(1).random(240) < 0.5,
    "both ends": np.r_[:15, 220:240],
    "longer than the window": np.s_[80:160],
}
each_pattern = pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)


@each_pattern
@pytest.mark.parametrize("arguments", [(60, 6), (60, 10), ()], ids=["given", "excess", "default"])
def test_finite_rank_is_filled_exactly(signal, gaps, arguments):
    assert_allclose(ssaref.fill_gaps(without(signal, gaps), *arguments), signal, atol=1e-8)


@each_pattern
def test_noisy_data_reach_the_fixed_point_near_the_signal(signal, gaps):
    data = without(signal + 0.05 * noise(240), gaps)
    filled = ssaref.fill_gaps(data, 60, 6)
    again = ssaref.decompose(filled, 60, 6, "reference").reconstruct(range(6))
    assert_allclose(filled[gaps], again[gaps], atol=1e-6)
    assert rms((filled - signal)[gaps]) < 0.05


def test_it_is_the_limit_of_the_plain_iteration(signal):
    gaps = np.r_[0, 17, 40:44, 79]
    data = without((signal + 0.1 * noise(240))[:80], gaps)
    plain = np.where(np.isnan(data), np.nanmean(data), data)
    for _ in range(400):
        plain[gaps] = ssaref.decompose(plain, 24, 4).reconstruct(range(4))[gaps]
    assert_allclose(ssaref.fill_gaps(data, 24, 4), plain, atol=1e-5)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_known_points_keep_every_bit_and_the_input_is_untouched(signal, dtype):
    data = without(signal + 0.1 * noise(240), np.s_[3::7])
    data[:3] = -0.0, 5e-324, np.pi
    data.flags.writeable = False
    known = ~np.isnan(data)
    filled = ssaref.fill_gaps(data, 60, 4, dtype=dtype)
    assert filled[known].tobytes() == data[known].tobytes()
    assert np.isfinite(filled).all()
    assert_array_equal(ssaref.fill_gaps(data, 60, 4, dtype=dtype), filled)


@pytest.mark.parametrize(
    ("scale", "offset", "dtype", "atol"),
    [
        (1e-300, 0, "float64", 1e-8),
        (1e300, 0, "float64", 1e-8),
        (1, 1e8, "float64", 1e-4),
        (1e100, 0, "float32", 1e-3),
    ],
)
def test_extreme_scales(signal, scale, offset, dtype, atol):
    filled = ssaref.fill_gaps(without(signal * scale + offset, np.s_[3::7]), 60, 6, dtype=dtype)
    assert_allclose((filled - offset) / scale, signal, atol=atol)


def test_every_backend(signal, any_backend):
    data = without(signal, np.s_[100:120])
    filled = ssaref.fill_gaps(data, 60, 6, backend=any_backend, solver="lanczos")
    assert_allclose(filled, signal, atol=1e-8)


def test_co2_with_no_window_or_rank(co2):
    raw, published = co2
    assert np.isnan(raw).sum() == 7
    # The annual cycle spans 6 ppm, and NOAA's fill is an estimate too.
    assert_allclose(ssaref.fill_gaps(raw), published, rtol=0, atol=0.6)


def test_a_missing_year_of_the_airline_beats_a_straight_line(real_series):
    series, year = real_series("airline"), np.s_[60:72]
    line = np.linspace(series[59], series[72], 14)[1:-1]
    filled = ssaref.fill_gaps(without(series, year))
    assert rms((filled - series)[year]) < rms(line - series[year]) / 3


def test_the_window_and_the_rank_used_are_logged_and_repeat_the_fill(signal, caplog):
    data = without(signal + 0.05 * noise(240), np.s_[100:110])
    with caplog.at_level(logging.INFO, "ssaref"):
        filled = ssaref.fill_gaps(data, rank=6)
    (record,) = caplog.records
    assert record.getMessage() == "filled at window={}, rank={}".format(*record.args)
    assert_array_equal(ssaref.fill_gaps(data, *record.args), filled)
    assert rms((filled - signal)[100:110]) < 0.05


def test_noise_is_not_overfitted():
    filled = ssaref.fill_gaps(without(noise(240), np.s_[3::7]))
    assert rms(filled[3::7]) < 0.7


def test_channels_keep_their_labels(channels):
    frame = pd.DataFrame(channels, pd.date_range("2000-01-01", periods=120), list("abc"))
    holed = frame.copy()
    holed.iloc[10:20, 0] = holed.iloc[50:53] = holed.iloc[-5:, 2] = np.nan
    pd.testing.assert_frame_equal(ssaref.fill_gaps(holed), frame, atol=1e-8)
    assert_allclose(ssaref.fill_gaps(holed.to_numpy(), 30, 5), channels, atol=1e-8)


def test_an_image_with_a_hole_and_a_missing_column():
    rows, columns = np.mgrid[:20, :24]
    image = 2 + np.sin(0.5 * rows + 0.9 * columns)
    holed = without(without(image, np.s_[5:9, 3:8]), np.s_[:, 15])
    assert_allclose(ssaref.fill_gaps(holed, (6, 6), 3), image, atol=1e-8)


@pytest.mark.parametrize(
    "data",
    [
        [1, 2, np.nan, 4, 5, 6, 7, 8],
        np.ma.masked_equal([1, 2, -99, 4, 5, 6, 7, 8], -99),
        pd.Series([1, 2, pd.NA, 4, 5, 6, 7, 8], dtype="Int64"),
    ],
    ids=["list", "masked", "nullable"],
)
def test_ways_to_mark_a_gap(data):
    filled = ssaref.fill_gaps(data, 4, 2)
    assert isinstance(filled, pd.Series) == isinstance(data, pd.Series)
    assert_allclose(filled, np.arange(1, 9))


def test_a_tensor_gives_a_tensor(signal):
    torch = pytest.importorskip("torch")
    filled = ssaref.fill_gaps(torch.tensor(without(signal, [9, 99])), 60, 6)
    assert_allclose(filled.numpy(), signal, atol=1e-8)


def test_nothing_to_fill_and_nothing_to_learn(signal):
    filled = ssaref.fill_gaps(signal)
    assert_array_equal(filled, signal)
    assert not np.shares_memory(filled, signal)
    assert_array_equal(ssaref.fill_gaps([np.nan, 4, 4, np.nan, 4, 4]), np.full(6, 4))


def test_failure_to_converge_is_an_error(signal):
    data = without(signal + 0.5 * noise(240), np.s_[200:])
    with pytest.raises(ssaref.ConvergenceError, match="max_iterations=2, at window=60 and rank=4"):
        ssaref.fill_gaps(data, 60, 4, max_iterations=2)


def test_decompose_points_here():
    with pytest.raises(ssaref.InputError, match=r"NaN at position 1.*ssaref\.fill_gaps"):
        ssaref.decompose([1, np.nan, 3, 4])


LINE = [1, 2, np.nan, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        ([], {}, "too short"),
        ([1, np.nan], {}, "too short"),
        ([np.nan] * 8, {}, "every point is missing"),
        ([np.nan, 1, np.nan, np.nan], {}, "needs more known points"),
        ([1, np.inf, np.nan, 4], {}, "infinity at position 1"),
        (["1", "2", "x"], {}, "not numeric"),
        (pd.DataFrame({"a": LINE, "b": np.nan}), {}, "column 'b' is missing"),
        (np.ones((8, 2)), {}, "needs a window"),
        (LINE, {"window": 8}, "window=8 is too long"),
        (LINE, {"rank": 0}, "rank=0 is out of range"),
        (LINE, {"rank": "2"}, "not an integer"),
        (LINE, {"window": 4, "rank": 4}, "undetermined.*choose 1 to 3"),
        (LINE, {"max_iterations": 0}, "max_iterations=0 is too small"),
        ([*(4e307 * np.arange(-1, 5)), np.nan], {"window": 3, "rank": 2}, "overflows"),
    ],
)
def test_bad_input(data, arguments, message):
    with pytest.raises(ssaref.InputError, match=message):
        ssaref.fill_gaps(data, **arguments)


def test_settings_are_checked_and_obeyed(signal):
    with pytest.raises(ssaref.ConfigurationError, match="unknown setting 'max_iteration'"):
        ssaref.fill_gaps(LINE, max_iteration=5)
    with pytest.raises(ssaref.MemoryLimitError, match="filling a 60 x 181 matrix"):
        ssaref.fill_gaps(without(signal, 9), 60, 6, memory_limit="10kB")


def fading_counts():
    """Counts that fall towards 0, with a missing end through which their line would pass it."""
    x = np.round(50 - np.arange(60) + noise(60)).clip(0)
    x[48:] = np.nan
    return x


def test_the_model_gives_no_negative_count():
    x = fading_counts()
    frame = pd.DataFrame({"count": x, "balance": x - 10})
    filled = ssaref.fill_gaps(frame)
    assert 0 <= filled["count"].min() < 0.1
    assert filled["balance"].iloc[-1] < -12
    assert_array_equal(filled[:48], frame[:48])


def test_a_given_rank_and_an_exact_fit_may_go_negative():
    assert ssaref.fill_gaps(fading_counts(), 20, 2)[-1] < -5
    line = np.arange(-2.0, 20)
    assert_allclose(ssaref.fill_gaps(np.where(line < 0, np.nan, line)), line, atol=1e-8)


def test_an_exact_zero_is_not_rounded_to_under_it():
    truth = np.tile([0.0, 3, 7, 0], 30)
    filled = ssaref.fill_gaps(np.where(np.arange(120) % 7 == 3, np.nan, truth))
    assert_allclose(filled, truth, atol=1e-8)
    assert filled.min() == 0
