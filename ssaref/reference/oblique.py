"""Three ways to split the sum of some terms afresh (Golyandina and Shlemov 2015; Shlemov 2017)."""

from collections.abc import Sequence

import numpy as np

from ssaref.protocols import Array
from ssaref.reference.basic import average, embed
from ssaref.reference.continuation import shift
from ssaref.reference.shaped import svd


def iterative_oblique(
    series: Array,
    window: int,
    groups: Sequence[Sequence[int]],
    iterations: int,
    kappa: float | None,
) -> Array:
    """Iterative oblique SSA: the reconstruction of each group, one a row.

    Parameters
    ----------
    series : array of shape (N,)
        It has no gaps.
    window, iterations : int
        L, and the number of iterations.
    groups : list of list of int
        The components of each part, to start from.
    kappa : float or None
        The factor by which each group's values are kept under those of the one before.
    """
    X, chosen = embed(series, (window,)), sorted(i for group in groups for i in group)
    sigma, U, V = svd(X, chosen)
    slots = [[chosen.index(i) for i in group] for group in groups]
    left, right = U * sigma, V

    def parts() -> list[Array]:
        return [average(left[:, s] @ right[:, s].T, series.shape, (window,)) for s in slots]

    for _ in range(iterations):
        found = [
            svd(embed(y, (window,)), range(len(s))) for y, s in zip(parts(), slots, strict=True)
        ]
        if kappa is not None:
            for j in range(1, len(found)):
                d, Uj, Vj = found[j]
                mu = max(1, kappa * d.max() / found[j - 1][0].min())
                found[j] = d / mu, Uj * np.sqrt(mu), Vj * np.sqrt(mu)
            places = iter(range(len(chosen)))
            slots = [[next(places) for _ in group] for group in groups]
        A, B = U.T @ np.hstack([f[1] for f in found]), V.T @ np.hstack([f[2] for f in found])
        s, P, Q = svd(np.linalg.inv(A) * sigma @ np.linalg.inv(B).T, range(len(chosen)))
        left, right = U @ A @ P * s, V @ B @ Q
    return np.array(parts())


def derivative_oblique(
    series: Array, window: int, group: Sequence[int], gamma: float, normalize: bool
) -> Array:
    """SSA with derivatives: the new components, one a row.

    Parameters
    ----------
    series : array of shape (N,)
        It has no gaps.
    window : int
        L.
    group : list of int
        The components whose sum is split.
    gamma : float
        The weight of the differences. It may be infinite.
    normalize : bool
        Whether the components count alike, whatever their σ.
    """
    sigma, U, V = svd(embed(series, (window,)), group)
    F, H = (U * sigma, V) if normalize else (U, V * sigma)
    D = np.diff(H, axis=0)
    E = np.linalg.eigh(H.T @ H / gamma**2 + D.T @ D)[1][:, ::-1]
    return np.array([average(np.outer(F @ e, H @ e), series.shape, (window,)) for e in E.T])


def esprit_oblique(
    series: Array, window: int, group: Sequence[int], clusters: int, solve: str = "ls"
) -> Array:
    """ESPRIT-based oblique SSA: the reconstruction of each cluster of roots, the slowest first.

    Parameters
    ----------
    series : array of shape (N,)
        It has no gaps.
    window, clusters : int
        L, and the number of parts.
    group : list of int
        The components whose sum is split.
    solve : {"ls", "tls"}
        Least squares, or total least squares.
    """
    sigma, U, V = svd(embed(series, (window,)), group)
    z, T = np.linalg.eig(shift(U[:-1], U[1:], solve))
    points = z.real + 1j * abs(z.imag)
    sets = [[i] for i in range(len(z))]
    while len(sets) > clusters:  # Complete linkage.
        _, a, b = min(
            (abs(points[A][:, None] - points[B]).max(), a, b)
            for b, B in enumerate(sets)
            for a, A in enumerate(sets[:b])
        )
        sets[a] += sets.pop(b)
    sets.sort(key=lambda J: (abs(np.angle(z[J])).min(), -abs(z[J]).max()))
    matrices = [(U @ T[:, J] @ np.linalg.inv(T)[J] * sigma @ V.T).real for J in sets]
    return np.array([average(Y, series.shape, (window,)) for Y in matrices])
