"""Print the manual's tables of speed and of forecasts, and draw the comparisons."""

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path

from benchmarks import (
    automatic,
    comparisons,
    costs,
    family,
    forecasts,
    gpu,
    gradients,
    grid,
    growth,
    paired,
    reading,
    red_noise,
    rssa,
    solvers,
    speed,
    streams,
    worker,
)
from benchmarks.report import describe_machine

ROOT = Path(__file__).resolve().parents[2]
BACKENDS = {"fftw": "pyfftw", "numpy": "numpy", "torch": "torch"}
SECTIONS = {
    "grid": grid,
    "speed": speed,
    "family": family,
    "red-noise": red_noise,
    "growth": growth,
    "solvers": solvers,
    "comparisons": comparisons,
    "forecasts": forecasts,
    "automatic": automatic,
    "reading": reading,
    "gradients": gradients,
    "gpu": gpu,
    "streams": streams,
    "costs": costs,
    "paired": paired,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}")
parser.add_argument(
    "--only",
    default="",
    help="only the speed workloads, or methods, whose key holds this; for forecasts, tourism; "
    "for automatic, one of its tables",
)
parser.add_argument(
    "--seed", type=int, help="for what is drawn; the default is a new one each time"
)
parser.add_argument(
    "--backends",
    type=lambda names: names.split(","),
    default=[name for name, module in BACKENDS.items() if find_spec(module)],
    help="ours, as in fftw,numpy; the default is all that are installed",
)
parser.add_argument("--rounds", type=int, default=3, help="fresh processes for each timing")
parser.add_argument(
    "--data",
    type=Path,
    default=ROOT.parent / "shared" / "data",
    help="a folder with hadcet_daily.csv and quebec_births.csv; else stand-ins are made",
)
parser.add_argument("--picture", type=Path, default=ROOT / "build" / "comparisons.png")
parser.add_argument("--beside", metavar="PYTHON", help="one that has another ssaref")
parser.add_argument("--alone", action="store_true", help="leave Rssa out, as for tuning")
parser.add_argument("--small", action="store_true", help="tiny sizes, to see that it all runs")
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"unknown section {unknown.pop()!r}: choose from {', '.join(SECTIONS)}")

options.racing = not (options.small or options.alone) and rssa.is_installed()
if options.small:
    worker.LEAST_SECONDS = 0

print(describe_machine())
faults = [fault for name in options.sections or SECTIONS for fault in SECTIONS[name].run(options)]
sys.exit("\n".join(faults) or None)
