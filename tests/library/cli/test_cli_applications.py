from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref


@pytest.fixture
def changing():
    """The paper's series, by day: its period goes from 10 to 10.5 on 19 July."""
    n = np.arange(400)
    values = np.sin(2 * np.pi * n / np.where(n < 200, 10, 10.5))
    values += np.random.default_rng(0).normal(0, 0.01, 400)
    series = pd.Series(values, pd.date_range("2020-01-01", periods=400, name="day"), name="x")
    series.to_csv("changing.csv")
    return series


@pytest.mark.parametrize("method", ["recurrent", "vector"])
def test_a_forecast_follows_the_data_with_new_dates(shops, command, read, method):
    command(f"forecast north.csv --steps 14 --method {method} --group all=0-2 --output out.csv")
    table, due = read("out.csv"), ssaref.decompose(shops["north"]).forecast(range(3), 14, method)
    assert list(table) == ["value", "all", "residual", "forecast"]
    assert list(table.index) == list(pd.date_range("2010-01-01", "2021-02-01", freq="MS"))
    assert_allclose(table["forecast"][120:], due, rtol=1e-12)
    assert table["forecast"][:120].isna().all()
    assert table["value"][120:].isna().all()


def test_without_a_file_the_whole_forecast_is_printed(shops, command):
    rows = command("forecast north.csv --steps 24").rows("month")
    assert (rows[0][0], len(rows)) == ("2020-01-01", 24)
    n = np.arange(120, 144)
    truth = 50 * np.exp(n / 300) + 5 * np.sin(2 * np.pi * n / 12)
    assert_allclose([float(row[1]) for row in rows], truth, atol=0.5)


def test_a_forecasts_band_is_the_librarys(shops, command, read):
    flags = "--interval confidence --replicates 12 --level 0.8 --seed 3 --noise gaussian"
    command(
        f"forecast shops.csv --column 1 --column 2 --steps 3 --group 0-2 {flags} --output o.csv"
    )
    options = {"replicates": 12, "level": 0.8, "seed": 3, "noise": "gaussian"}
    band = ssaref.bootstrap_forecast(shops, 60, range(3), 3, interval="confidence", **options)
    table = read("o.csv")[120:]
    assert_allclose(table[["north.lower", "south.lower"]], band.lower)
    assert_allclose(table[["north.upper", "south.upper"]], band.upper)


def test_co2_goes_from_raw_to_a_forecast(shared, command, read):
    path = shared / "data/as-published/co2_mm_mlo.txt"
    command("forecast --column 3 --missing -99.99 --fill-gaps --steps 24 --output co2.csv", path)
    table, published = read("co2.csv"), np.loadtxt(path)
    past, future = table[:719], table[719:]
    assert_array_equal(past["filled"], published[:, 3] == -99.99)
    # The publisher's own interpolation and seasonally adjusted series.
    assert_allclose(past["value"], published[:, 4], atol=1)
    assert np.std(past["trend"] - published[:, 5]) < 0.6
    assert [str(day.date()) for day in future.index[[0, -1]]] == ["2018-02-01", "2020-01-01"]
    assert 1.5 < future["forecast"][:12].mean() - past["value"][-12:].mean() < 3.5


def test_changes_need_no_flags(changing, command):
    done = command("changes changing.csv")
    assert "Base 100, test 100, window 50, group 0-1." in done.out
    assert done.rows("day")[0][:2] == ["2020-07-19", "200"]


def test_the_detection_functions_are_written(changing, command, read):
    command("changes changing.csv --base 40 --test 30 --window 12 --group 0-1 --output out.csv")
    table, h = read("out.csv"), ssaref.hmatrix(changing, 40, 30, 12, [0, 1])
    assert list(table) == ["value", "row", "column", "diagonal", "symmetric"]
    for kind in table.columns[1:]:
        assert_allclose(table[kind], h.detection(kind), atol=1e-12)


def test_a_steady_series_has_no_changes(command):
    np.save("steady.npy", np.sin(np.arange(100)))
    assert "No change of structure" in command("changes steady.npy").out


@pytest.mark.parametrize(("flag", "rank"), [("", 3), ("--rank 1", 1)])
def test_a_cycle_beside_the_trend_is_not_taken_for_noise(shops, command, read, flag, rank):
    command(f"bootstrap north.csv --group trend=0 --replicates 20 {flag} --output out.csv")
    table, band = read("out.csv"), ssaref.bootstrap(shops["north"], 60, 0, 20, rank=rank)
    for name in ("estimate", "lower", "upper", "variance"):
        assert_allclose(table[name], getattr(band, name))


def test_worker_processes_give_the_same_band(shops, command):
    command("bootstrap north.csv --replicates 8 --output threads.csv")
    command("bootstrap north.csv --replicates 8 --output processes.csv --workers 2")
    assert Path("threads.csv").read_text() == Path("processes.csv").read_text()


def test_each_stage_decomposes_what_the_last_one_left(shops, command, read):
    stages = "--window 12 --rank 2 --group trend=0 --window 48 --group year=0-1"
    command(f"sequential north.csv {stages} --output out.csv")
    first = ssaref.decompose(shops["north"], 12, 2)
    second, table = ssaref.decompose(first.residual(0), 48), read("out.csv")
    assert list(table) == ["value", "trend", "year", "residual"]
    assert_allclose(table["year"], second.reconstruct([0, 1]), atol=1e-10)
    assert_allclose(table[["trend", "year", "residual"]].sum(axis=1), shops["north"])


def test_a_found_group_gives_way_to_a_named_one(shops, command, read):
    command("sequential north.csv --window 24 --window 48 --group trend=0 --output out.csv")
    assert list(read("out.csv")) == ["value", "trend_stage1", "cycle_12", "trend", "residual"]


def test_a_batch_is_every_column_on_its_own(shops, command, read):
    done = command("batch shops.csv --window 36 --output out.csv")
    assert [(row[0], *row[3:]) for row in done.rows("column")] == [
        (shop, "trend=0", "cycle_12=1-2") for shop in shops
    ]
    for shop in shops:
        alone = ssaref.decompose(shops[shop], 36)
        assert_allclose(read("out.csv")[f"{shop}.cycle_12"], alone.reconstruct([1, 2]), atol=1e-10)


def test_a_batch_fills_each_column_from_itself(shops, command, read):
    shops.loc["2013-03-01", "south"] = np.nan
    shops.to_csv("gaps.csv")
    command("batch gaps.csv --fill-gaps --fill-window 24 --fill-rank 3 --output out.csv")
    table = read("out.csv")
    assert table[["north.filled", "south.filled"]].sum().tolist() == [0, 1]
    assert_allclose(table["south.value"], ssaref.fill_gaps(shops["south"], 24, 3), rtol=1e-12)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("decompose north.csv --group '$\\bad{$=0'", "$\\bad{$"),
        ("forecast north.csv --steps 6 --replicates 5", "95% band"),
        ("changes north.csv", "H-matrix"),
        ("bootstrap north.csv --replicates 5", "estimate"),
        ("sequential north.csv --window 12 --window 48", "Stage 2: window 48"),
        ("batch shops.csv", "south"),
    ],
)
def test_every_command_draws(shops, command, line, text):
    with pytest.importorskip("matplotlib").rc_context({"svg.fonttype": "none"}):
        command(f"{line} --plot out.svg")
    assert f">{text}</text>" in Path("out.svg").read_text()


@pytest.mark.parametrize(("rank", "warns"), [(3, False), (30, True)])
def test_a_forecasts_band_takes_the_rank_for_signal(command, read, shops, rank, warns):
    flags = f"--window 48 --group 0 --rank {rank} --steps 6 --replicates 20 --output out.csv"
    done = command(f"forecast north.csv {flags} --noise residuals")
    due = ssaref.bootstrap_forecast(
        shops["north"], 48, 0, 6, replicates=20, rank=rank, noise="residuals"
    )
    assert_allclose(read("out.csv")["upper"][-6:], due.upper)
    assert ("too narrow, so try --rank 3" in done.err) == warns


@pytest.mark.parametrize(
    "line",
    [
        "decompose north.csv --rank {}",
        "decompose north.csv --rank {} --group year=1-2",
        "forecast north.csv --steps 3 --rank {} --replicates 9",
        "bootstrap north.csv --rank {} --replicates 9",
        "bootstrap north.csv --rank {} --replicates 9 --group year=1-2",
        "batch shops.csv --rank {}",
        "sequential north.csv --window 60 --rank {} --window 24 --rank 2",
    ],
)
def test_an_automatic_rank_does_what_that_rank_would(shops, command, line):
    auto, fixed = (command(line.format(rank), "--solver", "gram").out for rank in ("auto", 3))
    assert auto == fixed


def test_an_automatic_rank_says_why_a_component_is_absent(shops, refused, command):
    message = refused("decompose north.csv --rank auto --group rest=3-4")
    assert "component 3 is not computed, since --rank auto takes it for noise" in message
    assert "1 or more, or auto" in command("decompose north.csv --rank some", status=2).err


def test_a_batch_reports_ranks_that_differ(shops, command, refused):
    shops.assign(noise=np.random.default_rng(1).normal(size=120)).to_csv("three.csv")
    assert "Window 60, ranks 1 to 3;" in command("batch three.csv --rank auto").out
    assert "1 of column 'noise' is not" in refused("batch three.csv --rank auto --group a=0-2")
