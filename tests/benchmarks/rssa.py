"""Rssa's quickest solver for a workload."""

import shutil
import statistics
import subprocess
import time

from benchmarks.worker import measure

# Its "irlba" and "rsvd" were slower wherever they were tried. The steadiest goes first.
SOLVERS = ["Rssa rspectra", "Rssa nutrlan", "Rssa propack"]
COMPLEX = ["Rssa primme"]  # The others that take complex data form the matrix.


def is_installed():
    command = ["Rscript", "-e", "library(Rssa); library(RSpectra)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def race(workload):
    """Names and figures, quickest first. A solver that fails, or gives too few values, is out."""
    finished, patience = {}, None
    for name in COMPLEX if workload.task == "complex" else SOLVERS:
        start = time.perf_counter()
        if figures := measure(name, workload, 1, patience):
            finished[name] = figures
            patience = min(patience or float("inf"), 3 + 1.1 * (time.perf_counter() - start))
    return sorted(finished.items(), key=lambda item: statistics.median(item[1]["seconds"]))


def leaders(workload):
    """The solvers so near the winner that a slow spell of the machine could have decided."""
    times = {name: statistics.median(figures["seconds"]) for name, figures in race(workload)}
    return [name for name, seconds in times.items() if seconds < 1.6 * min(times.values())]
