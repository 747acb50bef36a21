"""The variants that split the sum of the leading components afresh."""

from itertools import accumulate
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._laws.methods.family.variant import (
    Tolerance,
    eigenvector_tolerance,
    matrix_of,
    svd_tolerance,
    variant,
)
from ssaref_conformance._laws.methods.method import LINEAR, Arguments


def _rank(t: Context) -> int:
    """A case's own rank seldom has several parts to separate, so this one takes its place."""
    clear = int(np.sum(t.sigma > LINEAR * t.sigma[0]))
    return min(clear, 4 + 2 * (t.rank % 5), 2 * min(t.L, t.K) // 3, t.limits.max_rank or clear)


def _mixed(t: Context, x: Array, **options: Any) -> Arguments | None:
    return {"series": x, "window": t.L, "rank": k, **options} if (k := _rank(t)) > 1 else None


def _groups(t: Context, x: Array) -> Arguments | None:
    parts = np.array_split(np.arange(_rank(t)), 2 + t.L % 2)
    groups = [part.tolist() for part in parts if part.size][:: 1 if t.K % 4 else -1]
    kappa = t.option("kappa", (2.0, None, 4.0)[t.K % 3])
    return _mixed(t, x, groups=groups, iterations=t.option("iterations", 1 + t.L % 3), kappa=kappa)


def _groups_tolerance(t: Context, given: Arguments) -> Tolerance:
    sizes = map(len, sorted(given["groups"]))
    return svd_tolerance(t, matrix_of(given), list(accumulate(sizes)))


def _parts(series: Array, window: int, rank: int, groups: Any, method: str, **options: Any) -> Any:
    d = ssaref.decompose(series, window, rank).separate(groups, method, **options)
    return d.components() if method == "derivative" else [*d.reconstruct(d.groups).values()]


def _clusters(t: Context, x: Array) -> Arguments | None:
    # A cycle's two roots stay together, so two clusters need three roots.
    k = _rank(t)
    clusters = min((k + 1) // 2, t.option("clusters", 2 + t.L % 3))
    solve = t.option("solve", "ls" if t.K % 3 else "tls")
    return _mixed(t, x, clusters=clusters, solve=solve) if k > 2 else None


METHODS = (
    variant(
        name="iterative-separation",
        ask=_groups,
        arguments="groups iterations kappa",
        options="iterations kappa",
        define=lambda x, L, k, *rest: reference.iterative_oblique(x, L, *rest),
        ours=lambda x, L, k, groups, iterations, kappa: _parts(
            x, L, k, groups, "iterative", iterations=iterations, kappa=kappa
        ),
        tolerance=_groups_tolerance,
    ),
    variant(
        name="derivative-separation",
        ask=lambda t, x: _mixed(
            t,
            x,
            gamma=t.option("gamma", (0.5, 3.0, 10.0)[t.K % 3]),
            normalize=t.option("normalize", t.L % 2 == 0),
        ),
        arguments="gamma normalize",
        options="gamma normalize",
        define=lambda x, L, k, *rest: reference.derivative_oblique(x, L, range(k), *rest),
        ours=lambda x, L, k, gamma, normalize: _parts(
            x, L, k, range(k), "derivative", gamma=gamma, normalize=normalize
        ),
    ),
    variant(
        name="esprit-separation",
        ask=_clusters,
        arguments="clusters solve",
        options="clusters solve",
        define=lambda x, L, k, *rest: reference.esprit_oblique(x, L, range(k), *rest),
        ours=lambda x, L, k, clusters, solve: _parts(
            x, L, k, range(k), "esprit", clusters=clusters, solve=solve
        ),
        tolerance=eigenvector_tolerance,
    ),
)
