import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from examples import noise

each_method = pytest.mark.parametrize("method", ["recurrent", "vector"])


def average(matrix):
    L, K = matrix.shape
    return np.array([matrix[::-1].diagonal(n - L + 1).mean() for n in range(L + K - 1)])


def by_definition(data, L, group, steps, method):
    """The textbook's formulas, one channel at a time, with every matrix formed."""
    blocks = [sliding_window_view(channel, L).T for channel in data.reshape(len(data), -1).T]
    U = np.linalg.svd(np.hstack(blocks))[0][:, group]
    head, last = U[:-1], U[-1]
    R = head @ last / (1 - last @ last)
    step = np.vstack([head @ head.T + (1 - last @ last) * np.outer(R, R), R])
    forecasts = []
    for block in blocks:
        vectors = list((U @ U.T @ block).T)
        if method == "recurrent":
            series = list(average(np.transpose(vectors)))
            for _ in range(steps):
                series.append(R @ series[1 - L :])
        else:
            for _ in range(steps + L - 1):
                vectors.append(step @ vectors[-1][1:])
            series = average(np.transpose(vectors))
        forecasts.append(series[len(data) : len(data) + steps])
    return np.transpose(forecasts).reshape(steps, *data.shape[1:])


@each_method
@pytest.mark.parametrize("window", [9, 32, 33, 100])
@pytest.mark.parametrize("columns", [0, [0], [0, 1, 2]], ids=["series", "one", "three"])
def test_follows_the_definition(channels, columns, window, method):
    data, group = (channels + 0.2 * noise((120, 3)))[:, columns], [4, 0, 1, 2]
    forecast = ssaref.decompose(data, window, 6).forecast(group, 40, method)
    expected = by_definition(data, window, group, 40, method)
    assert forecast.shape == expected.shape
    assert_allclose(forecast, expected, atol=1e-9)


@each_method
def test_channels_on_every_backend(channels, fast_backend, method):
    d = ssaref.decompose(channels[:100], 30, 5, fast_backend, "lanczos")
    assert_allclose(d.forecast(range(5), 20, method), channels[100:], atol=1e-11)


@each_method
@pytest.mark.parametrize(
    ("scale", "dtype", "atol"),
    [*[(scale, "float64", 1e-10) for scale in (1, 1e-300, 1e300)], (1e30, "float32", 1e-3)],
)
def test_finite_rank_is_continued_exactly(signal, scale, dtype, atol, method):
    d = ssaref.decompose(signal[:200] * scale, 80, 6, dtype=dtype)
    forecast = d.forecast(range(6), 40, method)
    assert forecast.dtype == dtype
    assert_allclose(forecast / scale, signal[200:], atol=atol)


@each_method
def test_components_past_the_rank_of_the_data_change_nothing(signal, method):
    d = ssaref.decompose(signal[:200], 20)
    assert_array_equal(d.forecast(range(20), 9, method), d.forecast(range(6), 9, method))


@each_method
def test_a_mapping_is_its_union_and_nothing_continues_as_zeros(signal, method):
    d = ssaref.decompose(signal, 80, 6)
    named = d.forecast({"a": [2, 1], "b": [0, 1]}, 5, method)
    assert_array_equal(named, d.forecast([0, 1, 2], 5, method))
    assert_array_equal(d.forecast({}, 3, method), np.zeros(3))
    assert_array_equal(ssaref.decompose(np.zeros(9)).forecast(0, 3, method), np.zeros(3))


@each_method
def test_hadcet_needs_no_square_matrix(hadcet, method):
    tracemalloc.start()
    try:
        forecast = hadcet.forecast(range(5), 365, method)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30e6
    last_year = hadcet.reconstruct(range(5))[-365:]
    assert np.ptp(last_year) > 12
    assert_allclose(forecast, last_year, atol=0.5)


@each_method
@pytest.mark.parametrize(
    ("data", "window", "group"), [([0, 0, 0, 0, 1], 2, [0]), ([3, 1, 4, 1, 5, 9], 3, [0, 1, 2])]
)
def test_no_recurrence(data, window, group, method):
    with pytest.raises(ssaref.InputError, match=f"no linear recurrence exists .* window={window}"):
        ssaref.decompose(data, window).forecast(group, 1, method)


def test_steep_growth_is_still_a_recurrence():
    # Here 1 - ν² is 1e-12: dividing by it would leave four digits.
    with pytest.warns(ssaref.SSAWarning, match="reaches 1e.36"):
        forecast = ssaref.decompose(1e6 ** np.arange(5), 3, 1).forecast(0, 2)
    assert_allclose(forecast, [1e30, 1e36], rtol=1e-8)


@pytest.mark.parametrize(("rate", "N"), [(1.1, 1000), (2, 200), (1.01, 10_000)])
def test_a_vector_forecast_lost_to_rounding_is_refused(rate, N):
    series = float(rate) ** np.arange(N + 1)
    d = ssaref.decompose(series[:-1], rank=1)
    with pytest.raises(ssaref.InputError, match="swamp a vector forecast"):
        d.forecast(0, 1, "vector")
    short = ssaref.decompose(series[:-1], 10, 1)
    for forecast in (d.forecast(0, 1), short.forecast(0, 1, "vector")):
        assert_allclose(forecast, series[-1:], rtol=1e-12)


@each_method
@pytest.mark.parametrize(("dtype", "step"), [("float64", 300), ("float32", 30)])
def test_overflow_names_its_step(dtype, step, method):
    d = ssaref.decompose(10.0 ** np.arange(10), 3, 1, dtype=dtype)
    with pytest.raises(ssaref.InputError, match=f"overflows {dtype} at step {step} of 400"):
        d.forecast(0, 400, method)
    with pytest.warns(ssaref.SSAWarning, match="orders of magnitude"):
        assert np.isfinite(d.forecast(0, step - 1, method)).all()


@pytest.mark.parametrize(
    ("start", "freq"),
    [("1949-01-01", "MS"), ("1949-01-31", "ME"), ("2024-01-01", "B"), ("2024-01-01", "6h")],
)
@pytest.mark.parametrize("keep_freq", [True, False])
def test_dates_are_continued(signal, start, freq, keep_freq):
    dates = pd.date_range(start, periods=240, freq=freq, name="when")
    index = dates[:200] if keep_freq else pd.DatetimeIndex(list(dates[:200]), name="when")
    forecast = ssaref.decompose(pd.Series(signal[:200], index, name="x"), 80).forecast(range(6), 40)
    assert list(forecast.index) == list(dates[200:])
    assert (forecast.name, forecast.index.name) == ("x", "when")
    assert_allclose(forecast, signal[200:], atol=1e-10)


@each_method
def test_a_data_frame_keeps_its_labels(channels, method):
    frame = pd.DataFrame(channels, pd.period_range("2000-01", periods=120, freq="M"), list("abc"))
    forecast = ssaref.decompose(frame[:100], 30).forecast(range(5), 20, method)
    pd.testing.assert_frame_equal(forecast, frame[100:], atol=1e-10)


@pytest.mark.parametrize("index", [list("abcde"), [1, 2, 4, 8, 16]])
def test_labels_that_do_not_continue_are_an_error(index):
    with pytest.raises(ssaref.InputError, match="to_numpy"):
        ssaref.decompose(pd.Series(np.arange(5.0), index)).forecast([0, 1], 2)


def test_tensors_give_tensors(signal):
    torch = pytest.importorskip("torch")
    d = ssaref.decompose(torch.tensor(signal[:200]), 80, 6)
    forecast = d.forecast(d.auto_groups(), 40)
    assert all(isinstance(result, torch.Tensor) for result in (forecast, d.wcorr(), d.periods))
    assert_allclose(forecast.numpy(), signal[200:], atol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0, 0), ssaref.InputError, "steps=0 is too small"),
        ((0, 2.5), ssaref.InputError, "steps=2.5 is not an integer"),
        ((0, 2, "vectr"), ssaref.InputError, "did you mean 'vector'"),
        ((6, 2), ssaref.InputError, "component 6 was not computed"),
        (("trend", 2), ssaref.InputError, "not a list of components"),
        ((0, 10**12), ssaref.MemoryLimitError, "fewer steps"),
        ((0, 10**12, "vector"), ssaref.MemoryLimitError, "fewer steps"),
    ],
)
def test_bad_arguments(signal, arguments, error, message):
    with pytest.raises(error, match=message):
        ssaref.decompose(signal, 80, 6).forecast(*arguments)


@pytest.mark.parametrize("method", ["recurrent", "vector"])
@pytest.mark.parametrize("direction", ["column", "row"])
def test_each_channel_goes_on_from_its_own_end_under_its_own_dates(method, direction, channels):
    whole = pd.DataFrame(channels, pd.period_range("2000-01", periods=120, freq="M"))
    frame = whole[:110].copy()
    frame.iloc[100:, 1] = frame.iloc[:7, 2] = np.nan
    how = {"method": method, "direction": direction}
    found = ssaref.decompose(frame, 30, 5, gaps="skip").forecast(range(5), 4, **how)
    assert found.index.equals(whole.index[100:114])
    assert found.notna().sum().tolist() == [4, 4, 4]
    assert found[1].first_valid_index() == whole.index[100]
    assert abs(found - whole).max().max() < 1e-9
    bare = ssaref.decompose(frame.to_numpy(), 30, 5, gaps="skip").forecast(range(5), 4, **how)
    assert_allclose(bare.T, [found[column].dropna() for column in found])


@pytest.mark.parametrize(
    ("gap", "how", "message"),
    [
        (230, {}, "last window.*is not whole at window=24"),
        (100, {"direction": "row"}, "no gap inside"),
        (0, {"method": "vector", "base": "original"}, 'not defined for method="vector"'),
    ],
)
def test_a_forecast_that_has_no_definition_is_refused(gap, how, message, signal):
    signal[gap] = np.nan
    with pytest.raises(ssaref.UnsupportedError, match=message):
        ssaref.decompose(signal, 24, 6, gaps="skip").forecast(range(6), 3, **how)


def test_a_silent_channel_beside_a_growing_one_is_forecast_as_zeros():
    channels = np.column_stack([np.zeros(12), 1.5 ** np.arange(12)])
    found = ssaref.decompose(channels, 4, 1).forecast([0], 2, "vector", direction="row")
    np.testing.assert_allclose(found, [[0, 1.5**12], [0, 1.5**13]], atol=1e-10)


@pytest.mark.parametrize("project", [(1, 0), (0, 1)])
@pytest.mark.parametrize("window", range(2, 10))
def test_a_vector_forecast_whose_terms_cancel_is_not_refused(window, project):
    series = np.arange(30.0) % 3 - 1
    found = ssaref.decompose(series, window, 1, project=project).forecast([0], 2, "vector")
    expected = ssaref.reference.projection_forecast(series, window, 1, *project, 2, "vector")
    np.testing.assert_allclose(found, expected, atol=1e-12)
