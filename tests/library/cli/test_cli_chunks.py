"""A .npy file that is too large to hold gives what it would give if it were read whole."""

import os
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ssaref
from ssaref.tables._formats import source

N, SMALL = 3000, "--memory-limit 300kB"
FIT = "decompose x.npy --window 24 --rank 4"
GROUPS = "--group trend=0 --group year=1-2"


def channels(count=N):
    n, noise = np.arange(count)[:, None], np.random.default_rng(0).normal(size=(count, 3))
    return 100 + 20 * n / count + 30 * np.sin(2 * np.pi * n / 12 + np.arange(3)) + noise


def with_empty_ends():
    x = channels()
    x[:700, 0] = x[:3, 1] = x[-5:, 1] = x[:, 2] = np.nan
    return x


@pytest.fixture
def both(command):
    """Run a line on the whole file and in chunks, compare the tables, and give both reports."""

    def run(line):
        whole = command(f"{line} --output whole.csv")
        cut = command(f"{line} --output cut.csv {SMALL}")
        assert "in chunks" in cut.out
        assert "in chunks" not in whole.out
        tables = map(pd.read_csv, ["cut.csv", "whole.csv"])
        pd.testing.assert_frame_equal(*tables, atol=1e-8, rtol=0)
        return whole, cut

    return run


@pytest.mark.parametrize(
    ("array", "flags"),
    [
        (channels()[:, 0], ""),
        (channels()[:, :1].astype(">i2"), ""),
        (channels().T[:1].astype("f4"), ""),
        (channels().astype(">f8"), "--column 2 --column 0"),
        (np.asfortranarray(channels()), "--column 2 --column 0"),
        (channels().astype("u1"), "--column 1"),
        (channels().T, "--row 2 --row 1"),
        (channels().T.copy(), "--row 1"),
        (with_empty_ends(), "--column 0 --column 1"),
    ],
)
def test_any_layout_gives_the_ordinary_results(both, array, flags):
    np.save("x.npy", array)
    whole, cut = both(f"{FIT} {GROUPS} {flags}")
    assert cut.rows("group") == whole.rows("group")
    for ours, theirs in list(zip(cut.rows("component"), whole.rows("component"), strict=True))[:3]:
        assert_allclose(float(ours[1]), float(theirs[1]), rtol=1e-9)
        assert ours[2] == theirs[2]
        assert ours[3] == theirs[3] or float(ours[3]) == pytest.approx(12, abs=0.05)


@pytest.mark.parametrize("flags", ["--steps 5", "--causal --steps 5 --column 0"])
def test_a_model_is_saved_and_applied(command, both, flags):
    np.save("x.npy", channels())
    command(f"{FIT} --column 0 --save model.npz {SMALL}")
    assert ssaref.load("model.npz").groups == {"trend": [0], "cycle_12": [1, 2]}
    line = f"apply x.npy --model model.npz --column 1 {flags}"
    both(line)
    assert "Writing" in command(f"{line} --output cut.npy --progress {SMALL}").err
    assert_allclose(np.load("cut.npy"), pd.read_csv("whole.csv", index_col=0), atol=1e-8, rtol=0)


def test_memory_stays_within_the_limit(command):
    np.save("x.npy", channels(150_000)[:, 0])
    command(f"{FIT} --rank 1 --group 0 --memory-limit 6MB")  # Imports are not counted.
    tracemalloc.start()
    try:
        command(f"{FIT} --output out.npy --memory-limit 4MB")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4e6
    assert np.load("out.npy").shape == (150_000, 4)


def test_chunks_take_over_where_the_decomposition_has_no_room(command):
    np.save("x.npy", channels()[:, 0])
    report = command("decompose x.npy --window 40 --memory-limit 1MB").out
    assert report.startswith("Read column 0")
    assert "fitted in one pass" in report


def test_what_chunks_cannot_do_is_still_tried_whole(command):
    np.save("x.npy", channels()[:, 0])
    assert "in chunks" in command("decompose x.npy --window 5 --rank 1 --memory-limit 760kB").out
    line = "decompose x.npy --window 5 --rank 1 --memory-limit 760kB --missing 0"
    assert "in chunks" not in command(line).out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("decompose x.npy --column 0", "--window must be given"),
        (FIT, "choose with --column from 0, 1, 2"),
        (f"{FIT} --row 0", "choose the series with --column"),
        (f"{FIT} --column 3", "no column '3'"),
        (f"{FIT} --column 0 --column 0", "twice"),
        (f"{FIT} --column 0 --group 4", "not computed at --rank 4"),
        (f"{FIT} --column 0 --rank auto", "--rank auto cannot"),
        (f"{FIT} --column 0 --kind toeplitz", "--kind cannot"),
        (f"{FIT} --column 0 --window 900 {SMALL}", "shorten the window, or raise"),
        (f"{FIT} --column 0 --column 1 --column 2 --rank 24 --memory-limit 99kB", "fewer channels"),
        (f"{FIT} --fill-gaps", "--fill-gaps cannot"),
        (f"{FIT} --missing 0", "--missing cannot"),
        (f"{FIT} --no-header", "--header cannot"),
        ("decompose x.npy --window 2x2", "in Python"),
        ("forecast x.npy --steps 3", "ssaref decompose --window L and ssaref apply"),
    ],
)
def test_refusals(refused, monkeypatch, line, cause):
    monkeypatch.setattr(source, "MAX_CELLS", N)
    np.save("x.npy", channels())
    assert cause in refused(line)


def test_bad_files(refused):
    for array, cause in [
        (np.zeros((20, 20, 20)), "one or two dimensions"),
        (np.zeros(N, object), "not real numbers"),
        (np.full(N, np.nan), "has no values"),
    ]:
        np.save("x.npy", array)
        assert cause in refused(f"{FIT} {SMALL}")
    os.truncate("x.npy", 8 * N)
    assert "too short" in refused(f"{FIT} {SMALL}")


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_bad_value_is_named_by_its_place_and_nothing_is_written(command, refused, bad):
    np.save("x.npy", x := with_empty_ends())
    command(f"{FIT} --column 1 --save model.npz")
    x[2500, 1] = bad
    np.save("x.npy", x)
    Path("out.npy").write_text("old")
    for line in f"{FIT} --save new.npz", "apply x.npy --model model.npz":
        message = refused(f"{line} --column 1 --output out.npy {SMALL}")
        assert f"column 1 has {bad} at point 2500 " in message
    assert Path("out.npy").read_text() == "old"
    assert sorted(os.listdir()) == ["model.npz", "out.npy", "x.npy"]
