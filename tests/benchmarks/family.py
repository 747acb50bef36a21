"""The variants of SSA beside Rssa, on shapes drawn from a seed and grown to take it a second."""

import secrets
from dataclasses import replace
from itertools import product
from statistics import geometric_mean, median

import numpy as np
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, svds
from scipy.stats.qmc import LatinHypercube

from benchmarks import rssa
from benchmarks.report import duration, print_row, start_table
from benchmarks.shapes import SIGNALS, between, cycles, length
from benchmarks.worker import measure
from benchmarks.workloads import Workload

TASKS = ("toeplitz", "complex", "shaped", "projection", "cadzow", "oblique")
ROWS, ITERATIONS, MOST_POINTS = 6, 10, 4e6
AGREEMENT = 1e-7  # With the nearest other solver, over the largest entry.


def make(task, points, reach, depth, seed):
    """One workload. `reach` and `depth` place its window and its rank in their ranges."""
    random, rank, size = np.random.default_rng(seed), round(between(2, 40, depth)), 0
    name, signal = list(SIGNALS.items())[random.integers(len(SIGNALS))]
    if task == "shaped":
        N = length(points**0.5)
        radius = max(2, round(N * between(2e-3, 0.25, reach) ** 0.5 / 2))
        down, across = (signal(random, 32 + N)[:N] for _ in range(2))
        data = np.add.outer(down, across) + 0.3 * down.std() * random.normal(size=(N, N))
        for top, left in random.integers(N, size=(3, 2)):
            data[top : top + N // 20, left : left + N // 20] = np.nan
        window, sizes = (2 * radius + 1,) * 2, f"{N} x {N}, radius {radius}"
    else:
        N = length(points)
        window = (max(100, round(N * between(2e-3, 0.5, reach))),)
        data, sizes = signal(random, N), f"{N:,}, L = {window[0]:,}"
    if task == "complex":
        data = data + 1j * signal(random, N)
    if task in ("cadzow", "oblique"):  # Their rank is that of a signal.
        pairs, t = 2 + round(3 * depth), np.arange(N)
        waves = np.sin(t[:, None] * random.uniform(0.1, 3, pairs) + random.uniform(0, 7, pairs))
        data = waves @ 1.5 ** np.arange(pairs) + cycles(random, N) / 9 + random.normal(size=N)
        name, rank, size = "cycles in noise", 2 * pairs, ITERATIONS
    rank += 2 * (task == "projection")
    return Workload(f"{name.capitalize()}, {sizes}, k = {rank}", task, data, window, rank, size)


def _distance(theirs, ours):
    return np.abs(theirs["result"] - ours["result"]).max() / np.abs(ours["result"]).max()


def _accurate(w):
    """A result to hold ours against. PRIMME can stop early, so SciPy judges complex data."""
    if w.task != "complex":
        return measure("Rssa rspectra", w, 1) or measure("Rssa propack", w, 1)
    (L,), x = w.window, w.data
    X = LinearOperator(
        (L, len(x) - L + 1),
        lambda v: fftconvolve(x, v.ravel()[::-1], "valid"),
        lambda u: fftconvolve(x.conj(), u.ravel()[::-1], "valid"),
        dtype=complex,
    )
    return {"result": np.sort(svds(X, w.rank, return_singular_vectors=False, rng=0))[::-1]}


def _as_right(w, ours):
    """Rssa's Toeplitz SSA keeps the largest eigenvalues, so it needs more for the right terms."""
    while w.task == "toeplitz" and 2 * (count := w.size or w.rank) < w.window[0] // 2:
        if not (found := _accurate(w)) or _distance(found, ours) < AGREEMENT:
            break
        w = replace(w, size=2 * count)
    return w


def _grown(task, shape, backend):
    """The workload at the first size that takes Rssa a second, the race there, and that time."""
    points = 40_000
    while True:
        w = make(task, points, *shape)
        w = _as_right(w, measure(backend, w, 1)) if task == "toeplitz" else w
        race = rssa.race(w)
        if (seconds := median(race[0][1]["seconds"])) >= 1:  # A first call also plans its FFTs.
            seconds = median(measure(race[0][0], w, 3)["seconds"])
        if seconds >= 1 or points >= MOST_POINTS:
            return w, race, seconds
        points = min(points * min(8, 1.5 / seconds), MOST_POINTS)


def run(options):
    seed = secrets.randbelow(10**6) if options.seed is None else options.seed
    ours, faults, ratios = options.backends, [], {}
    columns = "Method", "Data", "Rssa's quickest", "Its error", "Nearest", *ours
    start_table(f"The family at seed {seed}", *columns)
    for task in (task for task in TASKS if options.only in task):
        random = np.random.default_rng([seed, TASKS.index(task)])
        for place in LatinHypercube(2, rng=random).random(ROWS)[: 1 if options.small else ROWS]:
            shape = *place, random.integers(2**32)
            if not options.racing:
                w = make(task, 900 if options.small else 10**5, *shape)
                times = [duration(median(measure(name, w, 1)["seconds"])) for name in ours]
                print_row(task, w.title, "-", "-", "-", *times)
                continue
            w, race, seconds = _grown(task, shape, ours[0])
            found = {name: measure(name, w, 3) for name in ours}
            (winner, theirs), others = race[0], []
            if _distance(theirs, found[ours[0]]) > AGREEMENT:
                others = [_accurate(w)]
            peers = [figures for _, figures in race] + list(filter(None, others))
            nearest = max(min(_distance(peer, f) for peer in peers) for f in found.values())
            if not nearest < AGREEMENT:
                faults.append(f"{task}, {w.title}: no other solver is within {nearest:.0e}")
            times, rivals = (
                {name: median(f["seconds"]) for name, f in found.items()},
                {task: seconds},
            )
            if task == "toeplitz":
                hasty = measure(winner, replace(w, size=0), 3) if w.size else None
                rivals["toeplitz, neig = k"] = median(hasty["seconds"]) if hasty else seconds
            for (row, rival), (name, own) in product(rivals.items(), times.items()):
                ratios.setdefault((row, name), []).append(rival / own)
            cells = (f"{duration(own)}, {seconds / own:.1f}x" for own in times.values())
            more = f", neig = {w.size}" if task == "toeplitz" and w.size else ""
            peer = f"{duration(seconds)}, {winner.split()[1]}{more}"
            errors = f"{_distance(theirs, found[ours[0]]):.0e}", f"{nearest:.0e}"
            print_row(task, w.title, peer, *errors, *cells)
    if ratios:
        start_table("The family in sum: geometric mean, and worst", "Method", *ours)
        for task in dict.fromkeys(task for task, _ in ratios):
            each = (ratios[task, name] for name in ours)
            print_row(task, *(f"{geometric_mean(r):.1f}x, {min(r):.1f}x" for r in each))
    return faults
