"""The scripts in docs/examples run, draw, and find what the manual says they do."""

import runpy
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.full

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"


def run_script(monkeypatch, name, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Run a script, and return the facts that it prints as "name: value"."""
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    def run(name, *arguments):
        picture = tmp_path / "figure.png"
        with pyplot.rc_context():
            run_script(monkeypatch, name, *arguments, "--plot", picture)
        assert pyplot.imread(picture).std() > 0.05
        lines = capsys.readouterr().out.splitlines()
        return dict(line.split(": ") for line in lines if ": " in line)

    yield run
    pyplot.close("all")


def test_hadcet_trend(example, shared, expected, real_series):
    facts = example("hadcet_trend.py", shared / "data" / "hadcet_daily.csv")
    assert facts["period of components 1 and 2"] == "365.26 days"
    normal = real_series("hadcet")[65378:76336].mean()  # 1951 to 1980.
    assert facts["trend on the first day"] == f"{expected('hadcet')['trend'][0] - normal:+.2f} C"
    assert float(facts["trend on the last day"].split()[0]) > 0.3


@pytest.mark.parametrize("name", ["quebec_births.csv", "as-published/qbirths.dat"])
def test_quebec_births(example, shared, name):
    facts = example("quebec_births.py", shared / "data" / name)
    assert facts["lowest day of the yearly cycle"] == "12-25"
    assert float(facts["births on 25 December, against the trend"]) == pytest.approx(-50, abs=5)


def test_frequency_change(example):
    facts = example("frequency_change.py")
    assert facts["change found at n"] == "200"
    # Before the change only the noise is unexplained: 0.01² of a mean square of 1/2.
    assert facts["mean index, base and test before the change"] == "0.0002"
    assert float(facts["mean index, base before and test after"]) > 0.1


def test_rank5_bootstrap(example):
    facts = {name: float(value) for name, value in example("rank5_bootstrap.py").items()}
    bias, variance, mse = (facts[f"mean {n}"] for n in ("squared bias", "variance", "square error"))
    assert mse == pytest.approx(bias + variance, abs=0.002)
    assert bias < 0.1 * variance
    assert mse < 5**2 / 25
    assert facts["share of the signal inside the band"] > 0.9


def test_a_model_learns_through_the_layer(monkeypatch, capsys):
    with pytest.importorskip("torch").random.fork_rng():
        run_script(monkeypatch, "train_through_ssa.py")
    lines = capsys.readouterr().out.splitlines()
    alone, before, after = (float(line.split(": ")[1]) for line in lines)
    assert after < min(alone, before) / 5


@pytest.mark.parametrize(
    ("name", "file", "count"),
    [("pictures.py", None, 10), ("co2_walkthrough.py", "as-published/co2_mm_mlo.txt", 4)],
)
def test_pictures_are_those_of_the_manual(name, file, count, tmp_path, monkeypatch, request):
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    files = [request.getfixturevalue("shared") / "data" / file] if file else []
    run_script(monkeypatch, name, *files, "--folder", tmp_path)
    pyplot.close("all")
    pictures = list(tmp_path.glob("*.png"))
    assert len(pictures) == count
    for picture in pictures:
        drawn = pyplot.imread(picture)
        assert drawn.std() > 0.05
        assert drawn.shape == pyplot.imread(EXAMPLES.parent / "images" / picture.name).shape


@pytest.mark.parametrize(
    ("table", "page", "needs_data"),
    [
        ("gaps", "analysis/gaps.md", True),
        ("groups", "analysis/grouping.md", True),
        ("certificates", "checking/certify.md", True),
    ],
)
def test_measured_tables_are_current(table, page, needs_data, monkeypatch, capsys, request):
    folder = ["--data", request.getfixturevalue("shared") / "data"] if needs_data else []
    run_script(monkeypatch, "measure.py", table, *folder)
    printed = capsys.readouterr().out
    assert printed.count("\n") > 2
    assert printed in (EXAMPLES.parent / page).read_text(encoding="utf-8")


def test_the_table_of_red_noise_has_the_form_of_the_manual(monkeypatch, capsys):
    run_script(monkeypatch, "measure.py", "red_noise", "--series", 5)
    heading, _, *rows = capsys.readouterr().out.splitlines()
    assert heading in (EXAMPLES.parent / "analysis/monte-carlo.md").read_text(encoding="utf-8")
    assert [row.split()[-2] for row in rows] == ["100%"] * 3
