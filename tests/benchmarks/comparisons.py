"""The paper's four comparisons of the fast method with the dense one, each over N."""

from functools import partial

import numpy as np

import ssaref
from benchmarks.report import duration, print_row, start_table
from benchmarks.timing import best_time
from examples import changing_period, noise, rank_five


def product(backend, N):
    operator = ssaref.get_parts(backend=backend).operator(noise(N), (N // 2,))
    return partial(operator.matvec, noise(operator.shape[1], 1))


def hankelization(backend, N):
    factors = np.ones(1), noise((N // 2, 1)), noise((N - N // 2 + 1, 1), 1)
    return partial(ssaref.get_parts(backend=backend).hankelizer, *factors, (N,), (N // 2,))


def reconstruction(backend, N):
    x = rank_five(N) + 5 * noise(N)
    return lambda: ssaref.decompose(x, N // 2, 5, backend).reconstruct(range(5))


def hmatrix(backend, N):
    arguments = changing_period(N), N // 4, N // 4, N // 8, [0, 1]
    algorithm = "direct" if backend == "reference" else "fast"
    return lambda: np.asarray(ssaref.hmatrix(*arguments, algorithm=algorithm))


# The title, the dense method's name, the run, the least N, and the doublings of dense and fast.
PANELS = [
    ("Hankel product", "dense", product, 100, 8, 13),
    ("Rank-1 hankelization", "direct", hankelization, 100, 8, 13),
    ("Rank-5 reconstruction", "full SVD", reconstruction, 100, 7, 13),
    ("H-matrix", "full SVDs", hmatrix, 50, 5, 8),
]


def run(options):
    from matplotlib.figure import Figure

    figure, faults = Figure(figsize=(9, 6.5), layout="constrained"), []
    start_table("The paper's comparisons", "Task", "N", "Dense", "Fast", "Ratio", "Difference")
    for ax, (title, name, make, least, *counts) in zip(
        figure.subplots(2, 2).flat, PANELS, strict=True
    ):
        sizes = [[least * 2**i for i in range(1 if options.small else n)] for n in counts]
        dense, fast = (
            [best_time(make(backend, N)) for N in lengths]
            for backend, lengths in zip(("reference", "auto"), sizes, strict=True)
        )
        ax.loglog(sizes[0], dense, "s-", label=name)
        ax.loglog(sizes[1], fast, "o-", label="fast")
        ax.set(title=title, xlabel="N", ylabel="seconds")
        ax.grid(alpha=0.3)
        ax.legend(loc="lower right")
        N, at = sizes[0][-1], len(dense) - 1
        exact = make("reference", N)()
        difference = np.abs(make("auto", N)() - exact).max() / np.abs(exact).max()
        cells = duration(dense[at]), duration(fast[at]), f"{dense[at] / fast[at]:,.1f}x"
        print_row(title, f"{N:,}", *cells, f"{difference:.0e}")
        if not difference < 1e-10:
            faults.append(f"{title}: fast and dense differ by {difference:.1e}")
    options.picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.picture, dpi=90)
    print(f"\nDrawn in {options.picture}")
    return faults
