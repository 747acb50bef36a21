import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from ssaref._cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def rows(self, heading):
        """The cells of the printed table whose first heading this is."""
        table = next(part for part in self.out.split("\n\n") if part.split()[0] == heading)
        return [line.split() for line in table.splitlines()[1:]]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Run `ssaref` in this process, and check its exit status."""

    def run(line, *more, status=0):
        outcome = Outcome(main([*shlex.split(line), *map(str, more)]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def refused(command):
    """Run a command that must fail, and return its one line of error."""

    def run(line, *more):
        (message,) = command(line, *more, status=2).err.splitlines()
        return message

    return run


@pytest.fixture
def read():
    """Read an output with dates. Through text, since older pandas parses floats inexactly."""

    def read(path):
        table = pd.read_csv(path, index_col=0, dtype=str).map(float)
        return table.set_axis(pd.to_datetime(table.index))

    return read


@pytest.fixture
def shops(tmp_path):
    """Two monthly series with a trend and a yearly cycle, in shops.csv; the first in north.csv."""
    n = np.arange(120)
    noise = np.random.default_rng(0).normal(0, 0.2, (2, len(n)))
    frame = pd.DataFrame(
        {
            "north": 50 * np.exp(n / 300) + 5 * np.sin(2 * np.pi * n / 12) + noise[0],
            "south": 20 * np.exp(n / 300) + 3 * np.cos(2 * np.pi * n / 12) + noise[1],
        },
        pd.date_range("2010-01-01", periods=len(n), freq="MS", name="month"),
    )
    frame.to_csv(tmp_path / "shops.csv")
    frame["north"].to_csv(tmp_path / "north.csv")
    return frame
