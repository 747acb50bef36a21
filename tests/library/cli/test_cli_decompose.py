import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref

HADCET = "--window 43433 --rank 50 --group trend=0 --group year=1-2 --output cet.csv"

# A child's ru_maxrss starts from its parent's, so a small process stands between it and pytest.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "ssaref", *sys.argv[1:]], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))
"""


def test_hadcet_matches_rssa_within_500_mb(shared, expected, fast_backend, read):
    path, rssa = shared / "data" / "hadcet_daily.csv", expected("hadcet")
    call = ["decompose", path, *HADCET.split(), "--backend", fast_backend]
    out = subprocess.check_output([sys.executable, "-c", MEASURE, *call], text=True).splitlines()
    assert f"backend {fast_backend}" in out[1]
    assert_allclose([float(line.split()[1]) for line in out[4:54]], rssa["sigma"], rtol=1e-8)
    table = read("cet.csv")
    assert (str(table.index[0].date()), len(table)) == ("1772-01-01", 86867)
    for name in ("trend", "year"):
        scale = np.abs(rssa[name]).max()
        assert_allclose(table[name].iloc[rssa["positions"]], rssa[name], rtol=0, atol=1e-8 * scale)
    if fast_backend != "torch":
        assert int(out[-1]) < 500e6


def test_quebec_needs_no_flags(shared, command):
    names = [
        row[0] for row in command("decompose", shared / "data/quebec_births.csv").rows("group")
    ]
    assert names[:2] == ["trend", "cycle_7"]
    assert pytest.approx(365.25, abs=1) in [float(name.split("_")[1]) for name in names[1:-1]]


def test_the_table_and_the_file_are_the_librarys(shops, command, read):
    done = command("decompose north.csv --window 48 --rank 5 --group year=2,1 --output out.csv")
    d = ssaref.decompose(shops["north"], 48, 5)
    assert done.out.startswith("Read column 'north', 120 rows, 2010-01-01 to 2019-12-01")
    assert done.err == ""
    rows = done.rows("component")
    assert_allclose([float(row[1]) for row in rows], d.sigma, rtol=1e-9)
    assert_allclose([float(row[2][:-1]) / 100 for row in rows], d.contributions, atol=1e-6)
    assert rows[0][3:] == ["-"]
    assert (round(float(rows[1][3])), rows[1][4]) == (12, "year")
    table = read("out.csv")
    assert list(table) == ["value", "year", "residual"]
    assert list(table.index) == list(shops.index)
    assert_array_equal(table["value"], shops["north"])
    assert_allclose(table["year"], d.reconstruct([1, 2]), atol=1e-12)
    assert_allclose(table["residual"], d.residual([1, 2]), atol=1e-12)


def test_groups_are_found_when_none_is_given(shops, command, read):
    done = command("decompose north.csv --output out.csv")
    assert [row[::2] for row in done.rows("group")[:2]] == [
        ["trend", "taken", "first"],
        ["cycle_12", "0-1"],
    ]
    assert_allclose(read("out.csv")["trend"], 50 * np.exp(np.arange(120) / 300), atol=0.3)


def test_noise_has_no_groups(command):
    noise = np.random.default_rng(0).normal(size=200)
    np.save("noise.npy", noise)
    assert "No cycle" in command("decompose noise.npy").out
    assert "No trend or cycle" in command("decompose noise.npy --rank 50 --output out.csv").out
    assert_array_equal(np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 2], noise)


def test_repeated_columns_are_channels(shops, command, read):
    command("decompose shops.csv --column south --column north --group 0 --output out.csv")
    table, d = read("out.csv"), ssaref.decompose(shops[["south", "north"]], 60)
    parts = ("value", "group_0", "residual")
    assert list(table) == [f"{shop}.{part}" for shop in ("south", "north") for part in parts]
    assert_allclose(table[["south.group_0", "north.group_0"]], d.reconstruct(0))


@pytest.mark.parametrize("name", ["image.npy", "image.csv"])
def test_a_window_of_two_sides_reads_an_image(command, name):
    image = np.random.default_rng(0).normal(size=(9, 12))
    np.save("image.npy", image)
    np.savetxt("image.csv", image, delimiter=",")
    done = command(f"decompose {name} --window 3x5 --rank 4 --output out.csv")
    assert "Window 3x5" in done.out
    found = pd.read_csv("out.csv").pivot(index="row", columns="column", values="reconstruction")
    assert_allclose(found, ssaref.decompose(image, (3, 5), 4).reconstruct(range(4)), atol=1e-12)


def test_an_images_gaps_are_filled_on_request(command, refused):
    image = np.add.outer(np.arange(10.0), 2 * np.arange(12.0))
    np.save("image.npy", np.where(image == 3, np.nan, image))
    assert "row 1 and column 1" in refused("decompose image.npy --window 4x4")
    command("decompose image.npy --window 4x4 --fill-gaps --fill-rank 2 --output out.csv")
    table = pd.read_csv("out.csv")
    assert_allclose(table["value"], image.ravel(), atol=1e-6)
    assert_array_equal(table["filled"], image.ravel() == 3)


def test_filled_points_are_marked_and_known_ones_kept(shops, command, refused, read):
    whole = shops["north"]
    whole.mask(np.arange(120) == 30).drop(whole.index[70]).to_csv("gaps.csv")
    assert "--fill-gaps" in refused("decompose gaps.csv")
    assert "Filled 2 values." in command("decompose gaps.csv --fill-gaps --output out.csv").out
    table = read("out.csv")
    assert np.flatnonzero(table["filled"]).tolist() == [30, 70]
    assert np.flatnonzero(table["value"].to_numpy() != whole.to_numpy()).tolist() == [30, 70]
    assert_allclose(table["value"], whole, atol=1)


def test_csv_on_standard_output_has_it_alone(shops, command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("north.csv").read_bytes())))
    done = command("decompose - --output -")
    assert pd.read_csv(io.StringIO(done.out)).shape == (120, 5)
    assert "Read column" in done.err


def test_a_group_may_share_the_dates_name(shops, command):
    command("decompose north.csv --group month=1-2 --output out.csv")
    assert Path("out.csv").read_text().startswith("month_index,value,month,residual\n2010-01-01,")


def test_users_text_stays_text(shops, command):
    name = "=cmd()\x1b[2J\n$\\bad{$"
    done = command("decompose north.csv --output out.csv --group", f"{name}=0")
    assert "\x1b" not in done.out
    assert r"=cmd()\x1b[2J\n$\bad{$" in done.out
    assert pd.read_csv("out.csv").columns[2] == f"'{name}".replace("\x1b", r"\x1b")


@pytest.mark.filterwarnings("default::ssaref.SSAWarning")
def test_a_likely_marker_draws_a_warning(shops, command):
    shops["north"].mask(np.arange(120) % 40 == 7, -999).to_csv("marked.csv")
    warning, outliers = command("decompose marked.csv").err.splitlines()
    assert "without 3 outliers" in outliers
    assert warning.startswith("ssaref: warning:")
    assert "--missing" in warning


def test_the_demo_finds_what_it_generated(command, read):
    done = command("demo --save sales.csv --output demo.csv")
    assert [row[0] for row in done.rows("group")] == ["trend", "cycle_12", "cycle_6", "residual"]
    command("decompose sales.csv --rank 12 --output again.csv")
    pd.testing.assert_frame_equal(read("again.csv"), read("demo.csv"))
