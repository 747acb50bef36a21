"""The paper's experiments in docs/examples run, draw, and find what the manual says they do."""

import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Run a script, and return the facts that it prints as "name: value"."""
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    def run(name, *arguments):
        picture = tmp_path / "figure.png"
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments), "--plot", str(picture)])
        with pyplot.rc_context():
            runpy.run_path(str(EXAMPLES / name), run_name="__main__")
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
