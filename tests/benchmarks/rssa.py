"""Rssa's quickest solver for a workload."""

import shutil
import statistics
import subprocess
import time

from benchmarks.worker import measure

# Its "irlba" and "rsvd" were slower wherever they were tried. The steadiest goes first.
SOLVERS = ["Rssa rspectra", "Rssa nutrlan", "Rssa propack"]


def is_installed():
    command = ["Rscript", "-e", "library(Rssa); library(RSpectra)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def race(workload):
    """The winner's name and figures. A solver that fails, or returns too few values, is out."""
    finished, patience = {}, None
    for name in SOLVERS:
        start = time.perf_counter()
        if figures := measure(name, workload, 1, patience):
            finished[name] = figures
            patience = min(patience or float("inf"), 3 + 1.1 * (time.perf_counter() - start))
    return min(finished.items(), key=lambda item: statistics.median(item[1]["seconds"]))
