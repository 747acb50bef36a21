"""The variants that split the sum of the leading components afresh."""

from itertools import accumulate
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._laws.methods.family.variant import (
    Slack,
    Variant,
    eigenvector_slack,
    matrix_of,
    svd_slack,
)
from ssaref_conformance._laws.methods.method import LINEAR, Arguments
from ssaref_conformance._trials.trial import Trial


def _rank(t: Trial) -> int:
    """A case's own rank seldom has several parts to separate, so this one takes its place."""
    clear = int(np.sum(t.oracle.sigma > LINEAR * t.oracle.sigma[0]))
    return min(clear, 4 + 2 * (t.case.rank % 5), 2 * min(t.L, t.K) // 3, t.limits.max_rank or clear)


def _mixed(t: Trial, x: Array, **options: Any) -> Arguments | None:
    return {"series": x, "window": t.L, "rank": k, **options} if (k := _rank(t)) > 1 else None


def _groups(t: Trial, x: Array) -> Arguments | None:
    parts = np.array_split(np.arange(_rank(t)), 2 + t.L % 2)
    groups = [part.tolist() for part in parts if part.size][:: 1 if t.K % 4 else -1]
    return _mixed(t, x, groups=groups, iterations=1 + t.L % 3, kappa=(2.0, None, 4.0)[t.K % 3])


def _groups_slack(t: Trial, given: Arguments) -> Slack:
    sizes = map(len, sorted(given["groups"]))
    return svd_slack(t, matrix_of(given), list(accumulate(sizes)))


def _parts(series: Array, window: int, rank: int, groups: Any, method: str, **options: Any) -> Any:
    d = ssaref.decompose(series, window, rank).separate(groups, method, **options)
    return d.components() if method == "derivative" else [*d.reconstruct(d.groups).values()]


def _clusters(t: Trial, x: Array) -> Arguments | None:
    # A cycle's two roots stay together, so two clusters need three roots.
    k = _rank(t)
    clusters, solve = min((k + 1) // 2, 2 + t.L % 3), "ls" if t.K % 3 else "tls"
    return _mixed(t, x, clusters=clusters, solve=solve) if k > 2 else None


VARIANTS = (
    Variant(
        name="iterative-separation",
        ask=_groups,
        arguments="groups iterations kappa",
        define=lambda x, L, k, *rest: reference.iterative_oblique(x, L, *rest),
        ours=lambda x, L, k, groups, iterations, kappa: _parts(
            x, L, k, groups, "iterative", iterations=iterations, kappa=kappa
        ),
        slack=_groups_slack,
    ),
    Variant(
        name="derivative-separation",
        ask=lambda t, x: _mixed(t, x, gamma=(0.5, 3.0, 10.0)[t.K % 3], normalize=t.L % 2 == 0),
        arguments="gamma normalize",
        define=lambda x, L, k, *rest: reference.derivative_oblique(x, L, range(k), *rest),
        ours=lambda x, L, k, gamma, normalize: _parts(
            x, L, k, range(k), "derivative", gamma=gamma, normalize=normalize
        ),
    ),
    Variant(
        name="esprit-separation",
        ask=_clusters,
        arguments="clusters solve",
        define=lambda x, L, k, *rest: reference.esprit_oblique(x, L, range(k), *rest),
        ours=lambda x, L, k, clusters, solve: _parts(
            x, L, k, range(k), "esprit", clusters=clusters, solve=solve
        ),
        slack=eigenvector_slack,
    ),
)
