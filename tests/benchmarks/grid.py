"""Our backends beside Rssa on shapes drawn from a seed: the headline figures."""

import secrets
from statistics import geometric_mean, median

import numpy as np

from benchmarks import rssa, shapes
from benchmarks.report import duration, print_row, start_table
from benchmarks.worker import RESIDUAL, measure

SOUND = 1e-9  # Rssa's values count as right if they are this near to ours, over σ₁.


def run(options):
    seed = secrets.randbelow(10**6) if options.seed is None else options.seed
    workloads = shapes.draw(seed)
    if options.small:
        workloads = [min(workloads, key=lambda w: w.data.size)]
    ours, racing = options.backends, options.racing
    start_table(
        f"The grid of seed {seed}; method and floor are those of {ours[0]}",
        *("Data", "Rssa's quickest", "Its error", "Method", "Floor", *ours),
    )
    faults, rows = [], []
    for w in workloads:
        found = {name: measure(name, w, 1) for name in ours}
        first, cells = found[ours[0]], [duration(median(f["seconds"])) for f in found.values()]
        peer = "-", "-"
        if racing:
            name, theirs = rssa.race(w)[0]
            error = np.abs(theirs["result"] - first["result"]).max() / first["result"][0]
            seconds = median(theirs["seconds"])
            ratios = {b: seconds / median(f["seconds"]) for b, f in found.items()}
            rows.append((ratios, theirs["seconds"][0] / first["seconds"][0], error))
            cells = [f"{cell}, {ratios[b]:.1f}x" for cell, b in zip(cells, ours, strict=True)]
            peer = f"{duration(seconds)}, {name.split()[1]}", f"{error:.0e}"
        floor = duration(first["floor"]) if first["floor"] else "-"
        print_row(w.title, *peer, first["method"], floor, *cells)
        for name, f in found.items():
            if not f["residual"] < RESIDUAL:
                faults.append(f"{w.title}: the residual of {name} is {f['residual']:.1e}")
    if rows:
        start_table(
            "The grid in sum", "Ratio to Rssa", "Rows", "Geometric mean", "Worst", "Under 1x"
        )
        for name in ours:
            _summary(name, [ratios[name] for ratios, _, _ in rows])
        _summary(f"{ours[0]}, first call in a process", [cold for _, cold, _ in rows])
        sound = [ratios[ours[0]] for ratios, _, error in rows if error < SOUND]
        _summary(f"{ours[0]}, where Rssa's error is under {SOUND:g}", sound)
    return faults


def _summary(name, ratios):
    figures = f"{geometric_mean(ratios):.2f}x", f"{min(ratios):.2f}x"
    print_row(name, len(ratios), *figures, sum(ratio < 1 for ratio in ratios))
