import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ssaref
from examples import noise


def test_split_writes_the_parts_that_python_gives(shops, command, read):
    done = command("split north.csv --period 12 --output out.csv")
    table, due = read("out.csv"), ssaref.split(shops["north"], 12)
    assert list(table) == ["value", "trend", "season", "residual"]
    assert_allclose(table, np.c_[shops["north"], due.trend, due.season, due.residual], atol=1e-9)
    assert f"Model: {due.model}." in done.out


@pytest.mark.parametrize("name", ["split", "decompose", "batch"])
def test_the_trend_is_drawn(shops, command, name, tmp_path):
    pytest.importorskip("matplotlib")
    command(f"{name} north.csv --plot out.svg")
    assert "trend" in (tmp_path / "out.svg").read_text("utf-8")


@pytest.mark.parametrize("name", ["decompose", "batch", "forecast --steps 3"])
def test_with_nothing_chosen_each_command_has_the_trend_of_split(shops, command, read, name):
    command(f"{name} north.csv --output out.csv")
    table = read("out.csv")[:120].rename(columns=lambda column: column.removeprefix("north."))
    assert_allclose(table["trend"], ssaref.split(shops["north"]).trend)
    assert_allclose(table[["trend", "cycle_12", "residual"]].sum(axis=1), table["value"])


@pytest.mark.parametrize("name", ["split", "batch", "forecast --steps 3"])
def test_a_columns_parts_do_not_depend_on_the_others(shops, command, read, name):
    a, found = shops["north"].mask(np.arange(120) == 50), []
    for b in 2 * shops["north"], 1e6 * np.sin(np.arange(120)):
        pd.DataFrame({"a": a, "b": b}).to_csv("two.csv")
        command(f"{name} two.csv --column a --column b --fill-gaps --output out.csv")
        found.append(read("out.csv").filter(like="a."))
    pd.testing.assert_frame_equal(*found)


def test_a_wave_that_the_trend_follows_is_not_also_a_cycle(command):
    t = np.arange(120)
    np.save("x.npy", 10 + np.sin(t * np.pi / 6) + 3 * np.sin(t * np.pi / 20) + noise(120) / 10)
    names = [row[0] for row in command("decompose x.npy").rows("group")]
    assert names == ["trend", "cycle_12", "residual"]
