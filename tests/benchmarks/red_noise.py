"""The Monte Carlo test beside that of ssalib, if that is installed."""

import warnings
from functools import partial
from importlib.util import find_spec
from itertools import product

import numpy as np

import ssaref
from benchmarks.report import duration, print_row, start_table
from benchmarks.shapes import red
from benchmarks.timing import best_time


def _theirs(x, window, surrogates, matrix, jobs):
    from ssalib import MonteCarloSSA

    options = {"n_surrogates": surrogates, "n_jobs": jobs, "random_seed": 0}
    with warnings.catch_warnings(action="ignore"):
        test = MonteCarloSSA(x, window=window, svd_matrix_kind=matrix, **options)
        test.decompose()
        return test.test_significance()


def run(options):
    N, L, count = (100, 10, 50) if options.small else (1000, 100, 1000)
    x, peer = red(np.random.default_rng(0), N, 0.7), None
    if find_spec("ssalib") and not (options.small or options.alone):
        ways = product(("bk_trajectory", "vg_covariance"), (1, -1))
        peer = min((best_time(partial(_theirs, x, L, count, *way), 9), way) for way in ways)
    start_table(f"{count:,} surrogates, N = {N:,}, L = {L}", "ssalib's quickest", *options.backends)
    for name in options.backends:  # No import is timed.
        ssaref.monte_carlo(x, L, None, 50, backend=name)
    times = [
        best_time(partial(ssaref.monte_carlo, x, L, None, count, backend=name), 2 * bool(peer))
        for name in options.backends
    ]
    cells = (duration(t) + (f", {peer[0] / t:.0f}x" if peer else "") for t in times)
    print_row("{}, {}, n_jobs={}".format(duration(peer[0]), *peer[1]) if peer else "-", *cells)
    return []
