"""A forward and a backward pass of the torch layer, beside autograd through torch.linalg.svd."""

import json
import subprocess
import sys
import time
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.report import duration, print_row, start_table
from benchmarks.timing import best_time
from benchmarks.worker import HERE, peak_bytes
from examples import noise, rank_five

GROUP = range(5)
RACES = [(1, 4000, 2000), (1, 4000, 200), (64, 512, 256), (256, 96, 24)]  # Series, N and L.
LENGTHS = [25_000, 50_000, 100_000]
AGREEMENT = 1e-9


def through_svd(x, window, group):
    """The reconstruction from the explicit matrix, in operations that torch differentiates."""
    import torch

    N, group = x.shape[-1], list(group)
    V, sigma, Ut = torch.linalg.svd(x.unfold(-1, window, 1), full_matrices=False)
    part = (V[..., group] * sigma[..., None, group]) @ Ut[..., group, :]
    points = torch.arange(N, device=x.device).unfold(0, window, 1).flatten()
    return torch.zeros_like(x).index_add(-1, points, part.flatten(-2)) / points.bincount()


def both_passes(function, series, window, device="cpu"):
    """The gradient of a sum of squares of the reconstruction."""
    import torch

    x = torch.tensor(series, requires_grad=True, device=device)
    return torch.autograd.grad(function(x, window, GROUP).square().sum(), x)[0].cpu().numpy()


def noisy(count, N):
    return rank_five(N) + noise((count, N))


def run(options):
    if not find_spec("torch"):
        print("\nThe gradients need torch.")
        return []
    from ssaref_backends.nn import reconstruct

    faults, shrink = [], 8 if options.small else 1
    columns = "Series", "N", "L", "Ours", "Through the SVD", "Ratio", "Gradients differ by"
    start_table("Forward and backward, for five components", *columns)
    for count, N, L in RACES[1::2] if options.small else RACES:
        N, L = (N // 2, L // 2) if options.small else (N, L)
        series = noisy(-(-count // shrink**2), N)
        passes = [partial(both_passes, way, series, L) for way in (reconstruct, through_svd)]
        found, due = (each() for each in passes)
        ours, theirs = (best_time(each, 0 if options.small else 2) for each in passes)
        error = np.abs(found - due).max() / np.abs(due).max()
        times = duration(ours), duration(theirs), f"{theirs / ours:.3g}x"
        print_row(len(series), f"{N:,}", f"{L:,}", *times, f"{error:.0e}")
        if not error < AGREEMENT:
            faults.append(f"N = {N}, L = {L}: the gradients differ by {error:.1e}")

    columns = "N", "Time", "Peak MB", "Of them, for the passes", "Bytes a point"
    start_table("The same for one series at L = N/2, each in a fresh process", *columns)
    for N in [1000] if options.small else LENGTHS:
        command = [sys.executable, "-m", "benchmarks.gradients", str(N)]
        seconds, before, peak = json.loads(subprocess.check_output(command, cwd=HERE.parent))
        megabytes = f"{peak / 1e6:.0f}", f"{(peak - before) / 1e6:.0f}"
        print_row(f"{N:,}", duration(seconds), *megabytes, f"{(peak - before) / N:.0f}")
    return faults


def main(N):
    from ssaref_backends.nn import reconstruct

    both_passes(reconstruct, noisy(1, 500), 250)  # So that no import is counted.
    series, before, start = noisy(1, N), peak_bytes(), time.perf_counter()
    both_passes(reconstruct, series, N // 2)
    print(json.dumps([time.perf_counter() - start, before, peak_bytes()]))


if __name__ == "__main__":
    main(int(sys.argv[1]))
