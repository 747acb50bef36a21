"""A DataArray gives the numbers of its plain table with time first, under its own labels."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref
from ssaref import InputError, SSAWarning

xr = pytest.importorskip("xarray")

N = 48
MONTHS = pd.date_range("2020", periods=N + 3, freq="MS")
SIGNAL = [0, 1, 2]


def table(channels):
    noise = np.random.default_rng(0).normal(0, 0.05, (N, channels))
    return 5 + np.sin(np.pi / 6 * np.arange(N)[:, None] + np.arange(channels)) + noise


def field(*dims, time="time"):
    """`table(6)` on a grid, with a coordinate of each sort, in this order of dimensions."""
    coords = {
        time: (time, MONTHS[:N], {"long_name": "month"}),
        "lat": ("lat", [10.0, 20.0], {"units": "degrees_north"}),
        "lon": ["a", "b", "c"],
        "height": 2,
        "area": (("lon", "lat"), np.arange(6).reshape(3, 2)),
        "run": (time, np.arange(N)),
        "quality": (("lat", time), np.ones((2, N))),
    }
    values, attrs = table(6).reshape(N, 2, 3), {"units": "K", "history": ["made"]}
    whole = xr.DataArray(values, coords, (time, "lat", "lon"), "air", attrs)
    return whole.transpose(*(dims or ("lat", time, "lon")))


def sites(dims=("site", "time"), **coords):
    return xr.DataArray(table(2).T, coords, dims)


def flat(result, time="time"):
    return result.transpose(time, "lat", "lon").to_numpy().reshape(-1, 6)


SAME_SHAPE = {
    "data": lambda x, **dim: ssaref.decompose(x, 12, 3, **dim).data,
    "reconstruct": lambda x, **dim: ssaref.decompose(x, 12, 3, **dim).reconstruct([1, 2]),
    "residual": lambda x, **dim: ssaref.decompose(x, 12, 3, **dim).residual(),
    "outliers": lambda x, **dim: ssaref.outliers(x + 9 * (x == x.max()), 12, **dim),
    "fill_gaps": lambda x, **dim: ssaref.fill_gaps(
        x + np.where(x == x.max(), np.nan, 0), 12, 3, **dim
    ),
    "cadzow": lambda x, **dim: ssaref.cadzow(x, 12, 3, 2, **dim),
    "bootstrap": lambda x, **dim: ssaref.bootstrap(x, 12, SIGNAL, 4, **dim).upper,
    "error": lambda x, **dim: ssaref.reconstruction_error(x, 12, SIGNAL, 0.1, 4, **dim).mse,
    "hmatrix": lambda x, **dim: ssaref.hmatrix(x, 20, 12, 8, SIGNAL, **dim).data,
}
FORECASTS = {
    "textbook": lambda x, **dim: ssaref.decompose(x, 12, 3, **dim).forecast(SIGNAL, 3),
    "automatic": lambda x, **dim: ssaref.forecast(x, 3, 12, **dim).lower,
    "band": lambda x, **dim: ssaref.bootstrap_forecast(x, 12, SIGNAL, 3, replicates=4, **dim).upper,
}


def misleading():
    """Time is "k", though another dimension has the name and the marks."""
    x = field("lat", "k", "lon", time="k")
    x["lat"].attrs["axis"] = "T"
    return x


@pytest.mark.parametrize("call", SAME_SHAPE.values(), ids=SAME_SHAPE)
def test_results_keep_every_label(call):
    for x, dim in ((field(), {}), (misleading(), {"dim": "k"})):
        with xr.set_options(keep_attrs=True):
            result = call(x, **dim)
        xr.testing.assert_identical(result, x.copy(data=result.to_numpy()))
        assert_allclose(flat(result, *dim.values()), call(table(6)), atol=1e-10)


@pytest.mark.parametrize("call", FORECASTS.values(), ids=FORECASTS)
def test_forecasts_continue_time_and_drop_what_cannot_be_known(call):
    for x, dim in ((field(), {}), (misleading(), {"dim": "k"})):
        result, time = call(x, **dim), dim.get("dim", "time")
        due = x.isel({time: slice(3)}).drop_vars(["run", "quality"])
        due = due.assign_coords({time: (time, MONTHS[N:], x[time].attrs)})
        xr.testing.assert_identical(result, due.copy(data=result.to_numpy()))
        assert_allclose(flat(result, time), call(table(6)), atol=1e-10)


def test_functions_that_give_no_series_use_the_time_axis_too():
    x, plain = misleading(), table(6)
    one, column = x.isel(lat=[0], lon=[0]), plain[:, 0]
    g = ssaref.heterogeneity(x, x.isel(k=slice(20)), 8, [0], dim="k")
    assert g == pytest.approx(ssaref.heterogeneity(plain, plain[:20], 8, [0]))
    tests = [
        ssaref.backtest(y, 3, origins=1, period=12, **d)
        for y, d in ((one, {"dim": "k"}), (column, {}))
    ]
    assert tests[0].mae == pytest.approx(tests[1].mae)
    test = ssaref.monte_carlo(one, 8, surrogates=20, dim="k")
    assert_allclose(test.p_values, ssaref.monte_carlo(column, 8, surrogates=20).p_values)
    assert test.decomposition.data.dims == one.dims


def test_detection_is_along_time_alone_and_changes_have_dates():
    h = ssaref.hmatrix(field(), 20, 12, 8, SIGNAL)
    row, (change,) = h.detection(), h.change_points(1, level=0)
    assert (row.dims, set(row.coords), row.attrs) == (("time",), {"time", "run", "height"}, {})
    assert_allclose(row, ssaref.hmatrix(table(6), 20, 12, 8, SIGNAL).detection())
    assert change.label == MONTHS[change.position]


def test_groups_make_a_dataset_and_factors_stay_plain():
    d = ssaref.decompose(x := field(), 12, 3)
    parts = d.reconstruct({"level": 0, "cycle": [1, 2]})
    assert list(parts.data_vars) == ["level", "cycle"]
    xr.testing.assert_identical(parts["cycle"], d.reconstruct([1, 2]).rename("cycle"))
    assert set(d.reconstruct({}).coords) == set(x.coords)
    assert {type(a) for a in (d.sigma, d.U, d.V, d.components())} == {np.ndarray}
    assert_allclose(d.components()[1], d.reconstruct(1))
    with pytest.raises(InputError, match=r"'height' has the name of a coordinate.*rename"):
        d.reconstruct({"height": 0})


def test_a_batch_has_a_series_at_each_place():
    x = field()
    found = ssaref.decompose_batch(x, 12, 3)
    assert len(found) == 6
    xr.testing.assert_identical(found[4].data, x.isel(lat=1, lon=1))
    assert_allclose(found[4].sigma, ssaref.decompose(table(6)[:, 4], 12, 3).sigma)
    assert len(ssaref.decompose_batch(misleading(), 12, 3, dim="k")) == 6
    with pytest.warns(SSAWarning, match="so 'b' is taken"):
        assert len(ssaref.decompose_batch(sites(("a", "b")), 12, 3)) == 2


DAYS = pd.date_range("2020", periods=N)
OPENED = ("site", DAYS[:2])


@pytest.mark.parametrize(
    "x",
    [
        sites(("site", "k"), k=DAYS),
        sites(("site", "k"), k=DAYS.tz_localize("Europe/Oslo")),
        sites(("site", "k"), k=DAYS.to_period()),
        sites(("site", "k"), k=DAYS.date),
        sites(("site", "k"), k=DAYS - DAYS[0]),
        sites(("site", "k"), when=("k", DAYS)),
        sites(("site", "k"), k=("k", range(N), {"axis": "T"})),
        sites(("site", "k"), k=("k", range(N), {"standard_name": "time"})),
        sites(("site", "k"), k=("k", range(N), {"units": "days since 2000-01-01"})),
        sites(("site", "t")),
        sites(("site", "valid_Time")),
        sites(("candidate", "year")),
        sites(opened=OPENED),
        sites(("lead", "time"), lead=pd.to_timedelta([1, 2], "h"), time=DAYS),
    ],
)
def test_time_is_recognised(x):
    d = ssaref.decompose(x, 12, 3)
    assert_allclose(d.sigma, ssaref.decompose(table(2), 12, 3).sigma)
    xr.testing.assert_identical(d.data, x)
    assert d.forecast(SIGNAL, 3).shape == (2, 3)


@pytest.mark.parametrize(
    ("dims", "doubt"), [(("a", "b"), "none of the .* 'a', 'b'"), (("year", "day"), "each of the")]
)
def test_a_doubt_keeps_the_first_axis_of_a_table_and_refuses_more(dims, doubt):
    x = xr.DataArray(table(3), dims=dims)
    with pytest.warns(SSAWarning, match=f"{doubt}.* so '{dims[0]}' is taken.*dim="):
        assert_allclose(ssaref.decompose(x, 12, 3).sigma, ssaref.decompose(table(3), 12, 3).sigma)
    with pytest.raises(InputError, match="name the time axis with dim="):
        ssaref.decompose(x.expand_dims(c=2), 12, 3)


def test_one_long_dimension_is_time_unless_a_short_one_says_that_it_is():
    x = xr.DataArray(table(1).T, dims=("a", "b"))
    assert ssaref.decompose(x, rank=1).U.shape == (N // 2, 1)
    with pytest.warns(SSAWarning, match="'time' looks like time but has one point, so 'b'"):
        ssaref.decompose(x.rename(a="time"), rank=1)


@pytest.mark.parametrize("window", [(2, 8, 2), np.arange(16).reshape(2, 4, 2) > 0])
def test_a_window_with_axes_follows_the_dimensions(window):
    x, wraps = field(), (False, True, False)
    d, due = (ssaref.decompose(y, window, 2, circular=wraps) for y in (x, x.to_numpy()))
    assert_allclose(d.components(), due.components())
    xr.testing.assert_identical(d.reconstruct(0), x.copy(data=due.reconstruct(0)))


@pytest.mark.parametrize(
    "call",
    [ssaref.fill_gaps, ssaref.cadzow, lambda x, window, _: ssaref.bootstrap(x, window, 0, 4).upper],
)
def test_an_image_is_not_turned(call):
    x = sites(time=DAYS).where(lambda x: x < x.max(), np.nan if call is ssaref.fill_gaps else 0)
    assert_allclose(call(x, (2, 9), 1), call(x.to_numpy(), (2, 9), 1))


def test_circular_flags_follow_the_dimensions():
    for flags, wraps in (((False, True, False), True), ((True, False, True), False)):
        d = ssaref.decompose(field(), 12, 2, circular=flags)
        assert_allclose(d.sigma, ssaref.decompose(table(6), 12, 2, circular=wraps).sigma)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ssaref.decompose(field(), 12, dim="day"), "choose one of 'lat', 'time', 'lon'"),
        (lambda: ssaref.decompose(field(), 12, dim=["time"]), "is not a dimension"),
        (lambda: ssaref.decompose(field(), (2, 8, 2), dim="time"), "leave dim out"),
        (lambda: ssaref.decompose(field(), 12, circular=(True, False)), "does not fit 3-D"),
        (lambda: ssaref.decompose(table(2), 12, dim="time"), "ndarray has no such names"),
        (lambda: ssaref.forecast(pd.Series(range(9)), 1, dim=0), "Series has no such names"),
        (lambda: ssaref.decompose_batch(table(4), dim="time"), "has no such names"),
        (lambda: ssaref.decompose(field().to_dataset()), r"Dataset.*data\['air'\]"),
        (lambda: ssaref.decompose_batch(field().to_dataset()), "to_dataarray"),
        (lambda: ssaref.decompose(field().isel(lat=0, lon=0, time=0)), "not one DataArray"),
        (lambda: ssaref.decompose(field().isel(lon=[]), 12), "no columns"),
        (lambda: ssaref.decompose(field().astype(str), 12), "not numeric"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_errors_name_a_point_by_its_labels():
    x = field().copy()
    x[1, 4, 2] = np.nan
    for window in (12, (2, 8, 2)):
        with pytest.raises(InputError, match=r"\(1, 4, 2\) \(lat=20, time=2020-05-01, lon=c\)"):
            ssaref.decompose(x, window)
    x[1, :, 2] = np.nan
    with pytest.raises(InputError, match="every point of column 'lat=20, lon=c' is missing"):
        ssaref.fill_gaps(x)


def test_uneven_dates_are_told_in_xarrays_words_and_not_continued():
    x = field().drop_isel(time=[7])
    with pytest.warns(SSAWarning, match=r"coordinate 'time'.*2020-08-01.*'time': 'MS'\}\).mean"):
        d = ssaref.decompose(x, 12, 3)
    with pytest.warns(SSAWarning, match="no coordinate 'time', since the index is uneven"):
        assert "time" not in d.forecast(SIGNAL, 3).coords
    assert ssaref.fill_gaps(x.resample({"time": "MS"}).mean(), 12, 3).sizes["time"] == N
    with pytest.warns(SSAWarning, match=r"newest first.*sortby\('time'\)"):
        ssaref.decompose(field().isel(time=slice(None, None, -1)), 12, 3)


def test_dates_beside_the_index_are_continued_with_it():
    x = sites(("site", "k"), k=range(N), when=("k", MONTHS[:N]), month=("k", MONTHS[:N].month))
    ahead = ssaref.decompose(x, 12, 3).forecast(SIGNAL, 3)
    assert set(ahead.coords) == {"k", "when"}
    assert_array_equal(ahead["k"], [N, N + 1, N + 2])
    assert_array_equal(ahead["when"], MONTHS[N:])


def test_channels_that_end_apart_are_forecast_under_their_own_dates():
    x = sites(time=MONTHS[:N]).copy()
    x[1, -2:] = np.nan
    found, due = (
        ssaref.decompose(y, 12, 3, gaps="skip").forecast(SIGNAL, 3) for y in (x, x.T.to_pandas())
    )
    assert_array_equal(found["time"], due.index)
    assert_allclose(found.T, due)


def test_further_indexes_come_back():
    stacked = field().drop_vars(["area", "quality"]).stack(cell=["lat", "lon"])
    indexed = field().set_xindex("run").assign_coords(soil=("lat", pd.Categorical(["x", "y"])))
    for x in (stacked, indexed):
        d = ssaref.decompose(x, 12, 3)
        xr.testing.assert_identical(d.data, x)
        assert set(d.data.xindexes) == set(x.xindexes)
    assert ssaref.decompose(stacked, 12, 3).forecast(SIGNAL, 3).unstack().shape == (3, 2, 3)


def test_a_result_shares_nothing_and_pickles_without_xarray():
    d = ssaref.decompose(x := field().copy(), 12, 3)
    for changed in (x, d.data):
        changed.attrs["history"].append("changed")
        changed["lat"].attrs.clear()
        changed["area"].data[:] = 0
        changed.data[:] = 0
    xr.testing.assert_identical(d.data, field())
    content = pickle.dumps(d)
    assert b"xarray." not in content
    xr.testing.assert_identical(pickle.loads(content).data, field())


def test_an_attribute_that_cannot_be_copied_is_passed_on():
    x = sites().assign_attrs(lock=threading.Lock())
    assert ssaref.decompose(x, 12, 3).reconstruct(0).attrs == x.attrs


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
@pytest.mark.parametrize("freq", ["6h", "D", "MS", "ME", "QS", "YS", "mid-month"])
def test_model_calendars_are_continued(calendar, freq):
    pytest.importorskip("cftime")
    step = "MS" if freq == "mid-month" else freq
    dates = xr.date_range("2001", periods=N + 41, freq=step, calendar=calendar, use_cftime=True)
    dates = dates.to_numpy()
    dates = dates[:-1] + np.diff(dates) / 2 if freq == "mid-month" else dates[:-1]
    x = sites(("site", "k"), k=dates[:N])
    d = ssaref.decompose(x, 12, 3)
    xr.testing.assert_identical(d.data, x)
    ahead = d.forecast(SIGNAL, 40).indexes["k"]
    assert isinstance(ahead, xr.CFTimeIndex)
    assert ahead.tolist() == dates[N:].tolist()
    with pytest.warns(SSAWarning, match="position 9: .* breaks the even spacing"):
        ssaref.decompose(x.drop_isel(k=[9]), 12, 3)


def test_model_calendars_offer_their_own_year():
    pytest.importorskip("cftime")
    from ssaref._data.time_axis import calendar_periods

    for freq, due in (("6h", [4, 1440]), ("MS", [12]), ("YS", [])):
        dates = xr.date_range("2001", periods=9, freq=freq, calendar="360_day", use_cftime=True)
        assert calendar_periods(dates) == due


def test_plots_follow_the_dimension_that_was_named():
    figure = pytest.importorskip("matplotlib.figure").Figure
    from ssaref import plots

    x = misleading()
    d, h = ssaref.decompose(x, 12, 3, dim="k"), ssaref.hmatrix(x, 20, 12, 8, SIGNAL, dim="k")
    ahead = ssaref.bootstrap_forecast(x, 12, SIGNAL, 3, replicates=4, dim="k")
    for draw in (
        lambda ax: plots.reconstruction(d, SIGNAL, axes=ax),
        lambda ax: plots.forecast(x, ahead, dim="k", ax=ax),
        lambda ax: plots.band(x, ssaref.bootstrap(x, 12, SIGNAL, 4, dim="k"), dim="k", ax=ax),
        lambda ax: plots.change_points(h, ax=ax),
    ):
        draw(ax := figure().subplots())
        assert_array_equal(ax.lines[4].get_xdata(), MONTHS[:N])
        assert_allclose(ax.lines[4].get_ydata(), table(6)[:, 4])
    axes = plots.reconstruction(d, SIGNAL, axes=figure().subplots(3))
    assert axes[0].get_legend().texts[4].get_text() == "lat=20, lon=b"
    plots.reconstruction(ssaref.decompose(sites(), (2, 9), 2), axes=(ax := figure().subplots()))
    assert ax.images[0].get_array().shape == (2, N)
