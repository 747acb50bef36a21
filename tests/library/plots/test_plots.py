import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref

matplotlib = pytest.importorskip("matplotlib")

from matplotlib import pyplot  # noqa: E402
from matplotlib.dates import date2num  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402

from ssaref import plots  # noqa: E402

GROUPS = {"trend": [0], "year": [1, 2]}


@pytest.fixture(autouse=True)
def _no_display():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def series():
    n = np.arange(120)
    values = 10 + np.sin(2 * np.pi * n / 12) + np.random.default_rng(0).normal(0, 0.1, 120)
    return pd.Series(values, pd.date_range("2000-01-01", periods=120, freq="MS"), name="sales")


@pytest.fixture(scope="module")
def d(series):
    return ssaref.decompose(series, 48, 6)


@pytest.fixture(scope="module")
def channels(series):
    return ssaref.decompose(pd.DataFrame({"a": series, "b": 2 * series[::-1].to_numpy()}), 48, 6)


@pytest.fixture(scope="module")
def image():
    return ssaref.decompose(np.random.default_rng(0).normal(size=(12, 15)), (4, 6), 3)


def title(ax):
    return ax.get_title("left")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def rendered(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(out := io.StringIO(), format="svg")
    return out.getvalue()


def test_given_axes_are_used_and_returned(d):
    ax, *others = Figure().subplots(3)
    assert plots.singular_values(d, GROUPS, ax=ax) is ax
    assert plots.vectors(d, [0, 1], axes=others) == others
    assert not pyplot.get_fignums()
    assert ax.get_yscale() == "log"
    assert_array_equal(ax.lines[0].get_ydata(), d.sigma)
    assert_array_equal(ax.lines[2].get_xydata(), [[1, d.sigma[1]], [2, d.sigma[2]]])


def test_vectors_and_pairs(d):
    assert_array_equal(plots.vectors(d, 2)[0].lines[0].get_ydata(), d.U[:, 2])
    assert_array_equal(plots.vectors(d, 2, side="right")[0].lines[0].get_ydata(), d.V[:, 2])
    pairs = plots.paired_vectors(d)
    assert [title(ax) for ax in pairs] == [f"{i} and {i + 1}" for i in range(5)]
    assert_array_equal(pairs[1].lines[0].get_xydata(), d.U[:, 1:3])


def test_a_small_share_does_not_read_as_zero():
    # The sine holds (0.9² / 2) / 100² of the energy, and each of its two components half of that.
    d = ssaref.decompose(100 + np.sin(2 * np.pi * np.arange(47) / 12) * 0.9, 24, 3)
    assert [title(ax) for ax in plots.vectors(d)] == ["0 (100.00%)", "1 (2e-03%)", "2 (2e-03%)"]


def test_a_right_vector_has_a_line_for_each_channel(channels):
    (ax,) = plots.vectors(channels, 0, side="right")
    a, b = (line.get_ydata() for line in ax.lines[:2])
    assert_allclose(b, 2 * a, rtol=0.02)


def test_an_images_vectors_are_images(image):
    assert_array_equal(plots.vectors(image)[1].images[0].get_array(), image.U[:, 1].reshape(4, 6))
    assert plots.vectors(image, side="right")[0].images[0].get_array().shape == (9, 10)


def test_wcorr(d):
    assert_array_equal(plots.wcorr(d).images[0].get_array(), np.abs(d.wcorr()))
    assert [tick.get_text() for tick in plots.wcorr(d, GROUPS).get_yticklabels()] == list(GROUPS)


def test_a_reconstruction_keeps_the_dates(d, series):
    axes = plots.reconstruction(d)
    assert [title(ax) for ax in axes] == ["sales", "trend", "cycle_12", "residual"]
    due = [series, d.reconstruct(0), d.reconstruct([1, 2]), d.residual(GROUPS)]
    for ax, values in zip(axes, due, strict=True):
        assert_allclose(ax.lines[0].get_xydata(), np.c_[date2num(series.index), values])


def test_one_axes_gets_the_sum_over_the_data(d, series):
    (ax,) = plots.reconstruction(d, GROUPS, axes=Figure().subplots())
    assert_allclose([line.get_ydata() for line in ax.lines], [series, d.reconstruct([0, 1, 2])])


def test_channels_and_images_are_reconstructed(channels, image):
    axes = plots.reconstruction(channels, GROUPS)
    assert legend(axes[0]) == ["a", "b"]
    assert_array_equal(axes[2].lines[1].get_ydata(), channels.reconstruct([1, 2])["b"])
    assert_array_equal(
        plots.reconstruction(image, 1)[1].images[0].get_array(), image.reconstruct(1)
    )


@pytest.mark.parametrize(
    ("index", "second"),
    [
        (pd.period_range("2000", periods=9, freq="Q"), date2num(np.datetime64("2000-04-01"))),
        (pd.date_range("2000", periods=9, tz="Asia/Tokyo"), date2num(np.datetime64("2000-01-02"))),
        (pd.timedelta_range(0, periods=9, freq="min"), 60),
        (pd.Index(np.arange(1990, 1999)), 1991),
        (pd.Index(list("abcdefghi")), 1),
    ],
)
def test_every_kind_of_index(index, second):
    d = ssaref.decompose(pd.Series(np.arange(9.0), index))
    (ax,) = plots.reconstruction(d, 0, axes=Figure().subplots())
    assert ax.lines[0].get_xydata()[1, 0] == second


def test_tensors():
    torch = pytest.importorskip("torch")
    d = ssaref.decompose(torch.arange(20.0) ** 2, rank=3)
    assert_allclose(plots.vectors(d, 0)[0].lines[0].get_ydata(), d.U[:, 0].numpy())
    assert_allclose(plots.overview(d).axes[0].lines[0].get_ydata(), np.arange(20.0) ** 2)


def test_a_long_series_keeps_its_extremes_and_gets_close_ups():
    x = np.sin(2 * np.pi * np.arange(50_001) / 20)
    x[[12_345, 40_000]] = 9, -7
    d = ssaref.decompose(x, 40, 2)
    whole, close = plots.overview(d, {"cycle": [0, 1]}).axes[:2]
    times, values = whole.lines[0].get_data()
    assert len(times) < 8100
    assert {0, 12_345, 40_000, 50_000} <= set(times)
    assert_array_equal(values, x[times])
    assert_array_equal(close.lines[0].get_ydata(), x[-61:])


def test_an_overview_sums_the_groups_that_it_has_no_room_for(d):
    figure = Figure()
    assert plots.overview(d, {i: i for i in range(6)}, figure=figure.subfigures(2)[0]) is figure
    titles = [title(ax) for ax in figure.axes]
    assert titles[:7] == ["sales", "0", "1", "2", "3 other groups", "residual", "singular values"]
    assert_allclose(figure.axes[4].lines[0].get_ydata(), d.reconstruct([3, 4, 5]))


def test_an_overview_of_an_image(image):
    shown = plots.overview(image).axes[1].images[0].get_array()
    assert_array_equal(shown, image.reconstruct([0, 1, 2]))


def test_an_overview_of_zeros():
    assert ">residual<" in rendered(plots.overview(ssaref.decompose(np.zeros(9))))


def test_a_forecast_starts_where_the_data_end(d, series):
    points = d.forecast(GROUPS, 5)
    past, future, _ = plots.forecast(series, points, history=7).lines
    assert_array_equal(past.get_ydata(), series[-7:])
    assert_array_equal(future.get_xydata(), np.c_[date2num(points.index), points])
    plain = plots.forecast(series.to_numpy(), points.to_numpy())
    assert plain.lines[1].get_xdata().tolist() == [120, 121, 122, 123, 124]


def test_a_band_is_shaded_between_its_ends(series, channels):
    band = ssaref.bootstrap(series, 48, range(3), 10, 0.8)
    ax = plots.band(series, band)
    assert legend(ax) == ["data", "estimate", "80% band"]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*band.lower, *band.upper}
    ahead = ssaref.bootstrap_forecast(channels.data, 48, range(3), 4, replicates=5)
    edge = plots.forecast(channels.data, ahead).collections[1].get_paths()[0].vertices[:, 1]
    assert set(edge) == {*ahead.lower["b"], *ahead.upper["b"]}


def test_changes(series):
    h = ssaref.hmatrix(series + 3 * (np.arange(120) >= 60), 30, 24, 12, range(3))
    (picture,), days = plots.hmatrix(h).images, date2num(series.index)
    assert_array_equal(picture.get_array(), np.asarray(h))
    assert_allclose(picture.get_extent(), days[[23, -1, 29, -1]], atol=16)
    (centred,) = plots.hmatrix(h, at="middle").images
    assert_allclose(centred.get_extent(), days[[11, -12, 14, -15]], atol=3)
    ax = plots.detection(h, ["column", "diagonal"])
    assert legend(ax) == ["column", "diagonal"]
    assert_array_equal(ax.lines[1].get_ydata(), h.detection("diagonal"))
    looks = {(line.get_linestyle(), line.get_linewidth()) for line in plots.detection(h).lines}
    assert len(looks) == 4
    mark = plots.change_points(h, 1).lines[1]
    assert mark.get_xdata()[0] == h.change_points(1)[0].label


def test_names_stay_text(series):
    names = ["$\\bad{$", "_hidden", "a\x00\nb"]
    d = ssaref.decompose(pd.DataFrame(dict.fromkeys(names, series)), 12, 3)
    groups, axes = {"$x^$": [0]}, Figure().subplots(4)
    plots.reconstruction(d, groups, axes=axes)
    plots.wcorr(d, groups, ax=axes[3])
    svg = rendered(axes[0].figure)
    assert all(f">{name}<" in svg for name in ("$\\bad{$", "_hidden", r"a\x00\nb"))
    assert svg.count(">$x^$<") == 3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: plots.vectors(d, 6), "was not computed"),
        (lambda d: plots.vectors(d, []), "empty"),
        (lambda d: plots.vectors(d, side="up"), "unknown"),
        (lambda d: plots.paired_vectors(d, 5), "no next component"),
        (lambda d: plots.wcorr(d, {}), "no groups"),
        (lambda d: plots.reconstruction(d, GROUPS, axes=Figure().subplots(2)), "4 panels"),
        (lambda d: plots.forecast(d.data.to_numpy(), d.forecast(0, 2)), "same kind"),
    ],
)
def test_a_refusal_leaves_no_figure_open(d, call, cause):
    with pytest.raises(ssaref.InputError, match=cause):
        call(d)
    assert not pyplot.get_fignums()


def variants(series):
    gappy, picture = series.mask(series.index.year == 2004), np.outer(series[:20], series[:18])
    picture[9, 9], cross = np.nan, np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]], bool)
    yield ssaref.decompose(gappy, 24, 4, gaps="skip")
    yield ssaref.decompose(gappy, 24, 4, gaps="skip", kind="vautard-ghil")
    yield ssaref.decompose(series, np.arange(24) % 5 > 0, 4, circular=True)
    yield ssaref.decompose(series * 1j, 24, 4)
    yield ssaref.decompose(picture * 1j, cross, 3, gaps="skip")
    yield ssaref.decompose(series, 24, 4).separate(range(3), "esprit")


def test_every_kind_of_result_is_drawn_or_declined(series):
    for d in variants(series):
        assert len(plots.overview(d).axes) >= 5
        assert len(plots.vectors(d, side="right")) == len(plots.paired_vectors(d)) + 1 == d.rank
        pyplot.close("all")
    assert [title(ax) for ax in plots.reconstruction(d)[1:3]] == ["part_0", "part_1"]
    with pytest.raises(ssaref.UnsupportedError, match="draw a slice"):
        plots.reconstruction(ssaref.decompose(np.ones((3, 3, 3)), (2, 2, 2)))


def test_monte_carlo_marks_what_is_significant(series):
    test = ssaref.monte_carlo(series, 24, 4, 200)
    ax = plots.monte_carlo(test)
    assert legend(ax) == ["data", "red noise, 95%", "significant"]
    tested = np.sort(np.argsort(test.power)[-4:])
    assert_array_equal(np.flatnonzero(np.isfinite(ax.lines[0].get_ydata())), tested)
    assert_array_equal(ax.lines[0].get_ydata()[tested], test.upper[tested])
    assert ax.texts[0].get_text().startswith("0, 1")
    assert ax.texts[0].xy[0] == pytest.approx(1 / 12, 0.01)
    with pytest.raises(ssaref.InputError, match="rescale"):
        plots.monte_carlo(ssaref.monte_carlo(series * 1e-200, 24, 4, 20))


def test_a_forecast_is_drawn_from_where_each_channel_ends():
    t = np.arange(60)
    data = np.where(t[:, None] < [50, 57], np.sin(t[:, None] / 2 + [0, 1]), np.nan)
    for x in (data[:, 0], data):
        ax = plots.forecast(x, ssaref.decompose(x, 15, 2, gaps="skip").forecast([0, 1], 3))
        for phase, (line, end) in enumerate(zip(ax.lines[x.ndim : -1], (50, 57), strict=False)):
            times, values = line.get_xydata()[np.isfinite(line.get_ydata())].T
            assert_array_equal(times, end + np.arange(3))
            assert_allclose(values, np.sin(times / 2 + phase))
        assert phase == x.ndim - 1


def test_a_band_of_filled_data_is_drawn_after_their_missing_end():
    t = np.arange(60)
    band = ssaref.bootstrap_forecast(np.sin(t / 2), 15, [0, 1], 3, replicates=5)
    ax = plots.forecast(np.where(t < 50, np.sin(t / 2), np.nan), band)
    assert_array_equal(ax.lines[1].get_xdata(), [60, 61, 62])
