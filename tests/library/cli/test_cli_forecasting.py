from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ssaref


def test_with_no_flags_the_forecast_is_automatic_under_the_same_columns(shops, command, read):
    done = command("forecast north.csv --steps 6 --output out.csv")
    due, table = ssaref.forecast(shops["north"], 6), read("out.csv")
    assert f"Model: {due.model}." in done.out
    assert list(table) == ["value", "trend", "cycle_12", "residual", "forecast"]
    assert_allclose(table["forecast"][120:], due.estimate)


def test_a_level_adds_the_automatic_band_for_each_column(shops, command, read):
    flags = "--column north --column south --level 0.8 --period 12 --period 5"
    command(f"forecast shops.csv --steps 3 {flags} --output out.csv")
    due, table = ssaref.forecast(shops, 3, [12, 5], 0.8), read("out.csv")[120:]
    assert_allclose(table[["north.lower", "south.lower"]], due.lower)
    assert_allclose(table[["north.upper", "south.upper"]], due.upper)


@pytest.mark.parametrize(
    "flags", ["--window 60", "--rank 3", "--group 0-2", "--method recurrent", "--replicates 5"]
)
def test_any_choice_asks_for_the_textbook_forecast(shops, command, refused, flags):
    rows = command(f"forecast north.csv --steps 2 {flags}").rows("month")
    due = ssaref.decompose(shops["north"]).forecast(range(3), 2)
    assert_allclose([float(row[1]) for row in rows], due, atol=1e-3)
    assert "--period is for the auto" in refused(f"forecast north.csv --steps 2 --period 4 {flags}")


@pytest.mark.filterwarnings("default::ssaref.SSAWarning")
def test_an_unfinished_last_month_does_no_harm_and_is_named(command):
    season = 100 + 10 * np.sin(2 * np.pi * np.arange(120) / 12)
    np.save("x.npy", np.append(season[:-1] + np.random.default_rng(0).normal(size=119), 0))
    done = command("forecast x.npy --steps 12")
    assert "replaced 1 outlier at position 119" in done.out
    assert_allclose([float(row[1]) for row in done.rows("index")], season[:12], atol=2)
    assert "warning: the forecast reaches" in command("forecast x.npy --steps 12 --group 0-3").err


@pytest.mark.parametrize(
    ("flags", "name", "arguments"),
    [("", "automatic", ()), ("--window 36 --group 0-2", "textbook", (36, range(3)))],
)
def test_a_backtest_is_the_librarys(shops, command, flags, name, arguments):
    done = command(f"backtest north.csv --steps 6 --origins 2 --output out.csv {flags}")
    due, table = ssaref.backtest(shops["north"], 6, *arguments, origins=2), pd.read_csv("out.csv")
    assert "2 forecasts of 6 steps, made at 2018-12-01 to 2019-06-01" in done.out
    first, _, seasonal = done.rows("forecast")
    assert first[:2] == [name, f"{due.mae['forecast']:.4g}"]
    assert seasonal[2:4] == ["(12)", f"{due.mae['seasonal naive']:.4g}"]
    assert table.iloc[6, :2].tolist() == ["2019-06-01", 1]
    assert_allclose(table["value"], shops["north"][-12:])
    assert_allclose(table["forecast_error"], due.errors["forecast"].ravel())


def test_a_backtest_fills_gaps_from_the_past_alone(shops, command, refused, read):
    x = shops["north"].mask(np.isin(np.arange(120), [10, 113, 116]))
    x.dropna().to_csv("gaps.csv")
    flags = "gaps.csv --steps 6 --origins 1 --fill-gaps"
    command(f"backtest {flags} --output out.csv")
    due = x[114:] - ssaref.forecast(ssaref.fill_gaps(x[:114]), 6).estimate
    assert_allclose(read("out.csv")["forecast_error"], due)
    assert "leave out --fill-window and --fill-rank" in refused(f"backtest {flags} --fill-rank 3")


def test_both_commands_draw(shops, command):
    pytest.importorskip("matplotlib")
    command("forecast north.csv --steps 6 --level 0.9 --plot f.svg")
    command("backtest north.csv --steps 6 --origins 1 --plot b.svg")
    assert "90% band" in Path("f.svg").read_text()
    assert "seasonal naive" in Path("b.svg").read_text()


def test_decompose_lists_the_leading_components_unless_a_rank_is_given(shops, command):
    done = command("decompose north.csv")
    assert [row[0] for row in done.rows("component")] == [*map(str, range(10)), "and"]
    assert "and 40 more, which --rank 50 lists" in done.out
    assert [row[0] for row in done.rows("group")] == ["trend", "cycle_12", "residual"]
    assert len(command("decompose north.csv --rank 50").rows("component")) == 50
