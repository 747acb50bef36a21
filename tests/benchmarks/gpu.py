"""The torch backend and the layer on a GPU, beside the same machine's CPU."""

from functools import partial
from importlib.util import find_spec

import numpy as np

import ssaref
from benchmarks.gradients import AGREEMENT, RACES, both_passes, noisy, through_svd
from benchmarks.report import duration, print_row, start_table
from benchmarks.timing import best_time
from benchmarks.worker import RESIDUAL, residual
from benchmarks.workloads import workloads

LARGE_RACES = [(1, 1_000_000, 500_000), (128, 4000, 2000), (10_000, 256, 64)]  # Series, N and L.
MOST_DENSE_WORK = 10**10  # In series·L²·K. Past this, the dense SVD takes many seconds.
SECONDS = 1


def run(options):
    if not find_spec("torch"):
        print("\nThe GPU's tables need torch.")
        return []
    import torch

    if not torch.cuda.is_available():
        print("\nThere is no GPU that torch can use.")
        return []
    print(f"\n{torch.cuda.get_device_name()}, CUDA {torch.version.cuda}")
    return [*decompositions(options), *layer(options)]


def decompositions(options):
    columns = "Workload", "GPU", "numpy on the CPU", "Ratio", "Residual on the GPU"
    start_table("Decompositions, from an array to arrays", *columns)
    for w in workloads(options.data, options.small).values():
        if w.task != "decompose":
            continue
        decompose = partial(ssaref.decompose, w.data, w.window, w.rank)
        ways = partial(decompose, device="cuda"), partial(decompose, backend="numpy")
        error = residual(ways[0](), w)
        gpu, cpu = (best_time(way, SECONDS) for way in ways)
        print_row(w.title, duration(gpu), duration(cpu), f"{cpu / gpu:.2g}x", f"{error:.0e}")
        if not error < RESIDUAL:
            yield f"{w.title}: the residual on the GPU is {error:.1e}"


def layer(options):
    from ssaref_backends.nn import reconstruct

    columns = (
        "Series",
        "N",
        "L",
        "GPU",
        "CPU",
        "Through the SVD, on the GPU",
        "GPU and CPU differ by",
    )
    start_table("The layer, forward and backward, for five components", *columns)
    for count, N, L in RACES[1::2] if options.small else RACES + LARGE_RACES:
        series = noisy(count, N)
        ways = [(reconstruct, "cuda"), (reconstruct, "cpu"), (through_svd, "cuda")]
        if count * L * L * (N - L + 1) > MOST_DENSE_WORK:
            ways.pop()
        passes = [partial(both_passes, way, series, L, device) for way, device in ways]
        found, due, *_ = (each() for each in passes)
        gpu, cpu, *dense = (duration(best_time(each, SECONDS)) for each in passes)
        error = np.abs(found - due).max() / np.abs(due).max()
        print_row(f"{count:,}", f"{N:,}", f"{L:,}", gpu, cpu, *dense or "-", f"{error:.0e}")
        if not error < AGREEMENT:
            yield f"N = {N}, L = {L}: the gradients differ by {error:.1e}"
