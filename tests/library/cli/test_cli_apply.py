"""Saving a model, and applying it to another file."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssaref

GROUPS = {"trend": [0], "year": [1, 2]}
APPLY = "apply shops.csv --column south --model model.npz"


@pytest.fixture
def basis(shops, command):
    command("decompose north.csv --window 24 --group trend=0 --group year=1-2 --save model.npz")
    return ssaref.decompose(shops["north"], 24).basis()


def test_on_its_own_file_a_model_gives_the_decomposition(shops, command, read):
    command("decompose north.csv --window 24 --save model.npz --output fitted.csv")
    report = command("apply north.csv --model model.npz --output applied.csv")
    assert "looks up to 23 points ahead" in report.out
    assert list(ssaref.load("model.npz").groups.values()) == list(GROUPS.values())
    pd.testing.assert_frame_equal(read("applied.csv"), read("fitted.csv"), atol=1e-9, rtol=0)


@pytest.mark.parametrize("causal", [False, True])
def test_another_file_keeps_its_dates(shops, basis, command, read, causal):
    report = command(f"{APPLY} --steps 3 --output out.csv" + " --causal" * causal)
    assert ("ahead" not in report.out) == causal
    table, south = read("out.csv"), shops["south"]
    assert list(table) == ["value", "trend", "year", "residual", "forecast"]
    assert_array_equal(table.index, pd.date_range("2010-01", periods=123, freq="MS"))
    for name, group in GROUPS.items():
        assert_allclose(table[name][:120], basis.reconstruct(south, group, causal), atol=1e-9)
    assert_allclose(table.iloc[23:120, 1:4].sum(axis=1), south[23:])
    assert_allclose(table["forecast"][120:], basis.forecast(south, GROUPS, 3))


def test_npy_has_the_columns_of_the_csv(basis, command, read):
    command(f"{APPLY} --column north --group all=0-2 --steps 2 --output out.csv")
    report = command(f"{APPLY} --column north --group all=0-2 --steps 2 --output out.npy")
    table = read("out.csv")
    assert ", ".join(table) in report.out
    assert_array_equal(np.load("out.npy"), table)


@pytest.mark.parametrize("whole", [False, True])
def test_a_model_without_groups_gets_automatic_ones(shops, command, whole):
    d = ssaref.decompose(shops["north"], 24)
    (d if whole else d.basis()).save("model.npz")
    report = command(f"{APPLY} --causal")
    assert report.rows("group") == [["trend", "0"], ["cycle_12", "1-2"]]
    assert ("has seen later points" in report.err) != whole


def test_gaps_are_skipped(shops, basis, command, read):
    shops.iloc[60, 1] = np.nan
    shops.to_csv("shops.csv")
    command(f"{APPLY} --skip-gaps --causal --output out.csv")
    assert np.flatnonzero(read("out.csv")["year"].isna()).tolist() == [*range(23), *range(60, 84)]


def test_an_image_model_reads_an_image(command, refused):
    first, second = np.random.default_rng(0).normal(size=(2, 12, 10))
    np.save("first.npy", first)
    np.save("second.npy", second)
    command("decompose first.npy --window 3x4 --rank 2 --save model.npz")
    command("apply second.npy --model model.npz --output out.npy")
    expected = ssaref.decompose(first, (3, 4), 2).basis().reconstruct(second, [0, 1])
    assert_allclose(np.load("out.npy")[:, 1], expected.ravel(), atol=1e-9)
    assert "has no time" in refused("apply second.npy --model model.npz --causal")


def test_a_picture(basis, command):
    pytest.importorskip("matplotlib")
    command(f"{APPLY} --causal --steps 5 --plot out.svg")
    assert all(f"<!-- {name} -->" in Path("out.svg").read_text() for name in [*GROUPS, "forecast"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("decompose north.csv --save model.csv", "end it in .npz"),
        ("decompose north.csv --save absent/model.npz", "does not exist"),
        ("decompose model.npz --save ./model.npz", "would overwrite the input"),
        ("decompose north.csv --center --save model.npz", "--project 0,COLUMNS"),
        ("apply north.csv --model north.csv", "north.csv"),
        (f"{APPLY} --output link.csv", "would overwrite the model"),
        (f"{APPLY} --group 24", "whose rank is 24"),
        (f"{APPLY} --causal --fill-gaps", "--skip-gaps"),
        (f"{APPLY} --skip-footer 100", "at least 24 points"),
        ("apply north.csv --model reserved.npz", "--group NAME=0"),
        ("apply north.csv --model complex.npz", "complex"),
    ],
)
def test_refusals_leave_the_model(basis, refused, line, cause):
    os.link("model.npz", "link.csv")
    basis.with_groups({"residual": 0}).save("reserved.npz")
    ssaref.decompose(np.exp(1j * np.arange(9)), 3).save("complex.npz")
    before = Path("model.npz").read_bytes()
    assert cause in refused(line)
    assert Path("model.npz").read_bytes() == before


def test_no_model_is_saved_unless_the_table_is(shops, refused, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("ssaref._cli.saving.write_csv", fail)
    assert "No space" in refused("decompose north.csv --save model.npz --output out.csv")
    assert sorted(os.listdir()) == ["north.csv", "shops.csv"]
