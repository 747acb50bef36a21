"""The benchmarks still run, and their accuracy checks hold. Nothing is judged by time."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.full


@pytest.mark.parametrize(
    ("arguments", "wanted", "needed"),
    [
        (["speed", "--only", "image"], "| 32 x 32 image, L = 8 x 8, k = 20 |", "matplotlib"),
        (["streams", "--seed", "1"], "| One cycle |", "dask"),
        (["automatic", "--beside", sys.executable], "| Worst kind |", "numpy"),
        (["costs"], "| convergence_check | call=", "numpy"),
        (["paired", "--beside", sys.executable], "| Geometric mean |", "numpy"),
        (["gradients"], "| 1 | 2,000 | 100 |", "torch"),
        (
            [
                "grid",
                "family",
                "red-noise",
                "growth",
                "solvers",
                "comparisons",
                "forecasts",
                "reading",
                "--backends",
                "numpy",
                "--seed",
                "1",
            ],
            "| H-matrix | 50 |",
            "matplotlib",
        ),
    ],
)
def test_at_tiny_sizes(arguments, wanted, needed, tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip(needed)
    command = [sys.executable, "-m", "benchmarks", *arguments, "--small", "--rounds", "1"]
    command += ["--picture", tmp_path / "picture.png"]
    assert wanted in subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
