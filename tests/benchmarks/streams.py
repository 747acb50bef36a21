"""A basis: a point's update, a pass over more than memory holds, a cluster, and the accuracy."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import scipy.fft

import ssaref
from benchmarks.report import duration, print_row, start_table
from benchmarks.worker import peak_bytes
from hard_series import FAMILIES, misfit

CHUNK, RANK = 1_000_000, 10
STRIDE = 20  # Refits are timed at every so many points.
BLOCKS = [2**12, 2**14, 2**16]


def signal_at(t, random, noise):
    cycles = 2 * np.sin(2 * np.pi * t / 12) + np.cos(2 * np.pi * t / 7)
    return 10 + cycles + noise * random.standard_normal(len(t))


def chunk(i, size=CHUNK, noise=1.0):
    return signal_at(np.arange(i * size, (i + 1) * size), np.random.default_rng(i), noise)


def _steps(x, group, basis):
    for t in range(500, len(x)):
        basis = basis.update(x[t])
        value = basis.reconstruct(x[t - 49 : t + 1], group, causal=True)[-1]
    return value


def _refits(x, group, rank):
    for t in range(500, len(x), STRIDE):
        ssaref.decompose(x[t - 499 : t + 1], 50, rank).reconstruct(group)[-1]


def _updates(options):
    columns = "Group", "Step", f"Of a refit at rank {RANK}", "At the default rank"
    start_table("A point's update and causal value, L = 50", *columns)
    x = signal_at(np.arange(540 if options.small else 1500), np.random.default_rng(0), 0.3)
    for name, group, forgetting in [
        ("One cycle", [1, 2], 1),
        ("One cycle, forgetting 0.998", [1, 2], 0.998),
        ("The level and both cycles", range(5), 1),
        ("Those and three components of noise", range(8), 1),
    ]:
        steps = partial(_steps, x, group, ssaref.fit(x[:500], 50, RANK, forgetting=forgetting))
        ways = [steps, *(partial(_refits, x, group, rank) for rank in (RANK, None))]
        times = np.min([[timeit(w, number=1) for w in ways] for _ in range(3 * options.rounds)], 0)
        ratios = (f"1/{STRIDE * refits / times[0]:.0f}" for refits in times[1:])
        print_row(name, duration(times[0] / (len(x) - 500)), *ratios)
        U = np.linalg.svd(ssaref.reference.fading_matrix(x, 50, forgetting), False)[0][:, group]
        if abs(steps() - U[-1] @ (U.T @ x[-50:])) > 1e-11:
            yield f"the causal value is wrong for: {name}"


def _pass(N, L, size, noise):
    """The seconds of a fit, of an FFT pass, and of making the data for either; and the peak."""
    outside, making, transforms = 0, 0, np.zeros(len(BLOCKS))

    def chunks():
        nonlocal outside, making
        for i in range(N // size):
            start = time.perf_counter()
            made = chunk(i, size, noise)
            making += time.perf_counter() - start
            for j, block in enumerate(BLOCKS):
                before = time.perf_counter()
                scipy.fft.rfft(made[: size // block * block].reshape(-1, block))
                transforms[j] += (time.perf_counter() - before) / (1 - size % block / size)
            outside += time.perf_counter() - start
            yield made

    start = time.perf_counter()
    ssaref.fit(chunks(), L, RANK)
    return time.perf_counter() - start - outside, transforms.min(), making, peak_bytes()


def _passes(options, L, size):
    columns = "Points", "Fit", "A point", "FFT pass", "Ratio", "With the making", "Peak memory"
    start_table(f"A fit in one pass, L = {L}, k = {RANK}", *columns)
    runs = [(2, 1)] if options.small else [(10, 1), (100, 1), (1000, 1), (100, 0)]
    for count, noise in runs:
        arguments = map(str, (count * size, L, size, noise))
        command = [sys.executable, "-m", "benchmarks.streams", *arguments]
        ours, fft, making, peak = json.loads(
            subprocess.check_output(command, cwd=Path(__file__).parents[1])
        )
        name, each = f"{count * size:.0e}" + ", no noise" * (not noise), ours / count / size
        cells = duration(ours), f"{each * 1e9:.0f} ns", duration(fft), f"{ours / fft:.1f}x"
        print_row(name, *cells, f"{(ours + making) / (fft + making):.1f}x", f"{peak / 1e6:.0f} MB")


def _cluster(L, size, count):
    import dask
    import dask.array as da
    from distributed import Client, LocalCluster

    parts = [da.from_delayed(dask.delayed(chunk)(i, size), (size,), float) for i in range(count)]
    alone = ssaref.fit((chunk(i, size) for i in range(count)), L, RANK)
    start_table(f"{count * size:.0e} points on two workers", "Run", "Time", "σ", "Span of U")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        for name in ("Undisturbed", "One killed half-way"):
            before, over = set(client.run(os.getpid).values()), threading.Event()

            def kill(victim=min(before), over=over):  # noqa: B008
                while not over.wait(0.01):
                    tasks = list(cluster.scheduler.tasks.values())
                    sums = [t.state for t in tasks if str(t.key).startswith("lag-sums")]
                    if sums and sum(s in ("memory", "released") for s in sums) > len(sums) / 2:
                        return os.kill(victim, signal.SIGKILL)
                return None

            if name != "Undisturbed":
                threading.Thread(target=kill).start()
            start = time.perf_counter()
            basis = ssaref.fit(da.concatenate(parts), L, RANK)
            seconds = time.perf_counter() - start
            over.set()
            error = abs(basis.sigma - alone.sigma).max() / alone.sigma[0]
            turn = np.linalg.norm(basis.U - alone.U @ (alone.U.T @ basis.U), 2)
            print_row(name, duration(seconds), f"{error:.0e}", f"{turn:.0e}")
            client.wait_for_workers(2)
            if error > 1e-9 or (before == set(client.run(os.getpid).values())) != (name[0] == "U"):
                yield f"the run on a cluster went wrong: {name}"


def _accuracy(options):
    seed = options.seed if options.seed is not None else int(np.random.SeedSequence().entropy % 1e6)
    cases, random = 2 if options.small else 150, np.random.default_rng(seed)
    start_table(f"The worst |Δσ| / σ₁ of {cases} cases each, seed {seed}", "Series", "Error")
    for name in FAMILIES:
        worst = max(misfit(name, random, 3_000 if options.small else 200_000) for _ in range(cases))
        print_row(name, f"{worst:.1e}")
        if worst > 1e-9:
            yield f"a fit of {name} is off by {worst:.1e}"


def run(options):
    L, size = (50, 2**16) if options.small else (1000, CHUNK)
    parts = {
        "updates": lambda: _updates(options),
        "passes": lambda: _passes(options, L, size) or [],
        "cluster": lambda: [] if options.small else _cluster(L, size, 100),
        "accuracy": lambda: _accuracy(options),
    }
    return [fault for name, part in parts.items() if options.only in name for fault in part()]


if __name__ == "__main__":
    print(json.dumps(_pass(*map(int, sys.argv[1:]))))
