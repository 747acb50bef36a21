"""Each solver over a grid of sizes: the measurements behind the rules of "auto"."""

import statistics
from functools import partial

import ssaref
from benchmarks.report import duration, print_row, start_table
from benchmarks.timing import best_time
from examples import noise, rank_five

SOLVERS = [
    "lapack",
    "cross-product",
    "gram",
    "symmetric",
    "lanczos",
    "lanczos-full",
    "arpack",
    "propack",
]
SHOWN = [
    (60, 30, 5),
    (600, 200, 50),
    (5000, 2500, 10),
    (100_000, 100, 10),
    (100_000, 5000, 10),
    (100_000, 50_000, 10),
]
GRID = [
    (N, L, k)
    for N in (60, 200, 600, 2000, 10_000, 100_000)
    for L in (10, 30, 100, 300, 1000, 5000)
    for k in (2, 10, 50, 200)
    if k <= L <= N // 2
]


def times(N, L, k, solvers):
    x = rank_five(N) + 5 * noise(N)
    # A method that would take minutes here is not in the race.
    hopeless = {"lapack": L * L * N > 3e9, "cross-product": L > 2500}
    return {
        solver: best_time(partial(ssaref.decompose, x, L, k, solver=solver), 0.5)
        for solver in solvers
        if not hopeless.get(solver)
    }, ssaref.decompose(x, L, k).info.method


def run(options):
    start_table("Solvers", "N", "L", "k", *SOLVERS, "auto takes")
    for size in SHOWN[: 1 if options.small else None]:
        found, method = times(*size, SOLVERS)
        cells = [duration(found[name]) if name in found else "-" for name in SOLVERS]
        print_row(*(f"{n:,}" for n in size), *cells, method)
    losses = {}
    for size in GRID[: 1 if options.small else None]:
        found, method = times(*size, SOLVERS[:5])
        losses[size] = found[method.split(",")[0]] / min(found.values())
    worst = max(losses, key=losses.get)
    print(
        f"\nOver {len(losses)} sizes, auto's choice takes "
        f"{statistics.geometric_mean(losses.values()):.2f} times the best solver's time on "
        f"average, and {losses[worst]:.2f} times at the worst, (N, L, k) = {worst}."
    )
    return []
