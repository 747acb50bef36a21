"""Commands on the time axes that are even only by their calendar, and on filled counts."""

import numpy as np
import pandas as pd
import pytest

MODEL = "--window 12 --group 0-2"


def save(labels, values=None):
    values = 5 + np.sin(np.arange(len(labels))) if values is None else values
    pd.Series(values, pd.Index(labels, name="date"), name="v").to_csv("in.csv")


def test_trading_days_keep_their_dates(command, read):
    full = pd.bdate_range("2024-01-01", periods=66)
    save(full[:60].delete([10, 35]))
    outcome = command(f"forecast in.csv --steps 6 {MODEL} --output out.csv")
    assert "2 days with no row taken for holidays" in outcome.out
    assert outcome.err == ""
    assert read("out.csv").index.tolist() == full.delete([10, 35]).tolist()


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_local_times_are_forecast_by_the_latest_clock(command, read, start):
    local = pd.date_range(start, periods=66, freq="h", tz="Europe/Oslo").tz_localize(None)
    save(local[:60])
    assert command(f"forecast in.csv --steps 6 {MODEL} --output out.csv").err == ""
    assert read("out.csv").index.tolist() == pd.date_range(None, local[-1], 66, "h").tolist()


@pytest.mark.parametrize("line", ["decompose", "decompose --fill-rank 3", "batch"])
def test_filled_counts_are_not_negative(command, read, line):
    wave = 10 + 12 * np.sin(np.arange(80) / 2)
    save(pd.date_range("2024", periods=80), np.where(wave < 0, np.nan, wave))
    outcome = command(f"{line} in.csv --fill-gaps --output out.csv")
    (warning,) = outcome.err.splitlines()
    assert f"held at 0 at {np.sum(wave < 0)} points" in warning
    np.testing.assert_allclose(read("out.csv").iloc[:, 0], wave.clip(0), rtol=1e-12)
