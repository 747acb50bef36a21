"""Reading a long ISO file, beside pandas.read_csv: processor time and peak memory."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.report import duration, print_row, start_table
from benchmarks.worker import peak_bytes
from ssaref.tables import read_table, write_table

READERS = {
    "read_table": read_table,
    "read_csv with dates": partial(pd.read_csv, parse_dates=True, index_col=0),
    "read_csv with no options": pd.read_csv,
}
# A million days are 2,738 years. Before version 3, pandas leaves such dates as text.
LABELS = {"dates": ("1000-01-01", "D"), "timestamps": ("2020-01-01", "m")}


def _figures(reader, path):
    """The seconds that a reader takes, and the bytes that it adds to this process's peak."""
    before, start = peak_bytes(), time.process_time()
    READERS[reader](path)
    return time.process_time() - start, peak_bytes() - before


def _in_a_fresh_process(reader, path):
    command = [sys.executable, "-m", "benchmarks.reading", reader, path]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))


def _row(path, options):
    # At tiny sizes the figures mean nothing, so no process is started for them.
    measure = _figures if options.small else _in_a_fresh_process
    rounds = [[measure(reader, path) for reader in READERS] for _ in range(options.rounds)]
    (seconds, size), *others = np.min(rounds, axis=0).clip([1e-6, 1])
    ratios = (f"{seconds / s:.2f}x the time, {size / b:.2f}x the memory" for s, b in others)
    return f"{duration(seconds)}, {size / 1e6:.0f} MB", *ratios


def run(options):
    rows, faults = 10_000 if options.small else 1_000_000, []
    noise = 10 * np.random.default_rng(0).standard_normal(rows)
    ours, *theirs = READERS
    start_table(f"Reading {rows:,} rows", "File", ours, *(f"Against {name}" for name in theirs))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        for kind, (first, unit) in LABELS.items():
            times = np.datetime64(first, "s") + np.arange(rows).astype(f"m8[{unit}]")
            for digits, values in {"two decimals": noise.round(2), "all digits": noise}.items():
                write_table(pd.DataFrame({"value": values}, pd.Index(times, name="date")), path)
                data = read_table(path).data
                if not (np.array_equal(data, values) and np.array_equal(data.index, times)):
                    faults.append(f"the file of {kind} and {digits} did not read back exactly")
                print_row(f"{kind}, {digits}", *_row(path, options))
    return faults


if __name__ == "__main__":
    print(json.dumps(_figures(*sys.argv[1:])))
