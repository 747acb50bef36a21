"""The benchmarks still run, and their accuracy checks hold. Nothing is judged by time."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "wanted"),
    [
        (["speed", "--only", "image"], "| 32 x 32 image, L = 8 x 8, k = 20 |"),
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
        ),
    ],
)
def test_at_tiny_sizes(arguments, wanted, tmp_path):
    pytest.importorskip("matplotlib")
    command = [sys.executable, "-m", "benchmarks", *arguments, "--small", "--rounds", "1"]
    command += ["--picture", tmp_path / "picture.png"]
    assert wanted in subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
