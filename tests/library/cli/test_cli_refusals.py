import os
import sys
from pathlib import Path

import numpy as np
import pytest

import ssaref
from ssaref._cli import saving


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("decompos north.csv", "invalid choice"),
        ("decompose absent.csv", "absent.csv"),
        ("decompose shops.csv", "choose with --column"),
        ("decompose north.csv --wind 12", "unrecognized"),
        ("decompose north.csv --window 120", "choose 2 to 119"),
        ("decompose north.csv --window 1", "2 or more"),
        ("decompose north.csv --window 12.5", "whole number"),
        ("decompose north.csv --window 3x3 --column 1", "--column is for tables"),
        ("decompose north.csv --window 12 --rank 13", "choose 1 to 12"),
        ("decompose north.csv --rank 0", "1 or more"),
        ("decompose north.csv --rank 3 --group a=1-3", "component 3 is not computed at --rank 3"),
        ("decompose north.csv --window 4 --group a=4", "component 4 does not exist"),
        ("decompose north.csv --group a=0-999999999999999", "component 50"),
        ("decompose north.csv --group a=0-2,2", "listed twice"),
        ("decompose north.csv --group a=0 --group a=1", "two groups are named 'a'"),
        ("decompose north.csv --group a=2-1", "write 1-2"),
        ("decompose north.csv --group a=", "not a group"),
        ("decompose north.csv --group =1", "not a group"),
        ("decompose north.csv --group a=-1", "not a group"),
        ("decompose north.csv --group residual=1", "another column"),
        ("decompose north.csv --backend nunpy", "did you mean 'numpy'"),
        ("decompose north.csv --memory-limit lots", "(--memory-limit)"),
        ("decompose north.csv --fill-rank 3", "--fill-gaps"),
        ("decompose north.csv --output absent/out.csv", "does not exist"),
        ("decompose north.csv --output out.xlsx", "writes CSV"),
        ("decompose north.csv --output ''", "cannot write"),
        ("decompose north.csv --plot picture", ".png, .svg or .pdf"),
        ("demo --save a.csv --output ./a.csv", "would overwrite --output"),
        ("forecast north.csv", "--steps"),
        ("forecast north.csv --steps 0", "1 or more"),
        ("forecast north.csv --steps 3 --level 95", "give 0.95"),
        ("forecast north.csv --steps 3 --window 4x4", "whole number"),
        ("changes north.csv --base 70", "do not fit"),
        ("changes north.csv --base 20 --window 20", "choose 2 to 19"),
        ("changes north.csv --window 5 --group 5", "component 5"),
        ("bootstrap north.csv --replicates 1", "2 or more"),
        ("batch shops.csv --workers 0", "1 or more"),
        ("sequential north.csv --window 12", "two or more windows"),
        ("sequential north.csv --group 0 --window 12", "--window before it"),
        ("sequential north.csv --window 12 --window 500", "choose 2 to 119"),
        ("sequential north.csv --window 9 --group a=0 --window 9 --group a=0", "two groups"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(shops, refused, monkeypatch, line, cause):
    for name in ("decompose", "decompose_batch", "bootstrap", "hmatrix"):
        monkeypatch.delattr(ssaref, name)
    assert cause in refused(line)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x\n1\n2\nNaN\n4\n5\n", "line 4"),
        ("x\n1\n2\ninf\n4\n5\n", "line 4"),
        ("x\n1\n2\n3+4j\n4\n5\n", "line 4"),
        ("x\n1\n2\nthree\n4\n5\n", "line 4"),
        ("x\n1\n2\n", "too short"),
        ("", "empty"),
    ],
)
def test_bad_data_are_located(refused, content, cause):
    Path("bad.csv").write_text(content)
    assert cause in refused("decompose bad.csv")


def test_complex_data_are_refused(refused):
    np.save("complex.npy", np.arange(9) * 1j)
    assert "complex" in refused("decompose complex.npy")


def test_a_series_is_not_an_image(refused):
    np.save("series.npy", np.arange(9.0))
    assert "needs an image" in refused("decompose series.npy --window 2x2")


def test_noise_has_no_textbook_forecast(refused):
    np.save("noise.npy", np.random.default_rng(0).normal(size=200))
    assert "nothing to forecast" in refused("forecast noise.npy --steps 3 --window 100")


def test_a_failed_fill_names_its_own_flags(refused):
    np.save("gaps.npy", [1, 2, np.nan, 4, 5, 7])
    assert "--fill-rank" in refused("decompose gaps.npy --fill-gaps --fill-window 9")


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(shops, refused, link):
    before = Path("north.csv").read_bytes()
    if link:
        link("north.csv", "alias.csv")
    name = "alias.csv" if link else "./north.csv"
    assert "would overwrite the input" in refused(f"decompose north.csv --output {name}")
    assert Path("north.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("decompose north.csv --backend reference --memory-limit 1kB", "memory_limit"),
        ("decompose north.csv --solver lanczos --rank 9 --max-products 2", "max_products"),
        ("forecast north.csv --steps 2 --window 3 --group 0-2", "recurrence"),
        ("forecast north.csv --steps 999999999999", "memory_limit"),
    ],
)
def test_a_failed_run_leaves_the_output(shops, refused, line, cause):
    Path("out.csv").write_text("old")
    assert cause in refused(f"{line} --output out.csv")
    assert Path("out.csv").read_text() == "old"


@pytest.mark.parametrize("failing", ["_draw", "write_csv"])
def test_neither_file_changes_unless_both_can(shops, refused, monkeypatch, failing):
    pytest.importorskip("matplotlib")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(saving, failing, fail)
    for name in ("out.csv", "out.png"):
        Path(name).write_text("old")
    assert "No space" in refused(
        "bootstrap north.csv --replicates 2 --output out.csv --plot out.png"
    )
    assert Path("out.csv").read_text() == Path("out.png").read_text() == "old"
    assert len(os.listdir()) == 4


def test_a_closed_standard_output_cannot_take_the_csv(refused, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert "closed" in refused("demo --output -")


def test_only_plots_need_matplotlib(command, refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "ssaref.plots", raising=False)
    assert "cycle_12" in command("demo").out
    assert 'pip install ".[plot]"' in refused("demo --plot demo.png")
