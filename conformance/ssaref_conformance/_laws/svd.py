"""The laws of `TruncatedSVD`, which also judge the factors that a function returns."""

from collections.abc import Callable

import numpy as np

from ssaref import reference
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Answer
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import (
    UNDECIDED,
    Measure,
    Reading,
    compare,
    holds,
    identical,
    worst,
)
from ssaref_conformance._laws.law import Law


def judged(t: Context) -> int:
    """How many of the triples lie above the level's noise floor."""
    return int(np.sum(t.sigma[: t.rank] > t.noise_floor))


def form(t: Context) -> Measure:
    return holds(t.triples is not None, "the triples")


def order(t: Context, found: Answer) -> Reading:
    if found.sigma is None:
        return None
    # Values recomputed as norms may swap within their error, which `strict` does not allow.
    tolerance = 2 * t.delta[: t.rank] if t.level == "standard" else 0.0
    expected = np.sort(abs(found.sigma))[::-1]
    return compare("the order of sigma", found.sigma, expected, tolerance, unit=t.unit)


def values(t: Context, found: Answer) -> Reading:
    if found.sigma is None:
        return None
    k = t.rank
    return compare("sigma", found.sigma, t.sigma[:k], t.delta[:k], unit=t.unit)


def orthonormality(t: Context, found: Answer) -> Reading:
    if found.U is None and found.V is None:
        return None
    k, tolerance = t.rank, t.limits.tolerance
    bound = _bounds.orthogonality(t.sigma[:k], t.L, t.K, t.eps, t.level, tolerance)
    return worst(
        compare(f"row {{}} of {name}ᵀ{name}".format, Q.T @ Q, np.eye(k), bound)
        for name, Q in (("U", found.U), ("V", found.V))
        if Q is not None
    )


def residuals(t: Context, found: Answer) -> Reading:
    if found.U is None and found.V is None:
        return None
    k = judged(t)
    sigma, delta = t.sigma[:k], t.delta[:k]
    if found.U is None or found.V is None:
        # One side alone: each vector must be an eigenvector of XXᵀ or XᵀX, for its own value.
        sides = [("U", found.U, t.X), ("V", found.V, t.X.T)]
        bound = 4 * delta * (t.sigma[0] + delta)
        errors = {
            f"the eigen-residuals of {name}": A @ (A.T @ Q[:, :k]) - Q[:, :k] * sigma**2
            for name, Q, A in sides
            if Q is not None
        }
        size, unit = sigma**2, 1.0
    else:
        # With no values of its own, the reference's stand in, and may be another δ away.
        s, tolerance = (sigma, 2) if found.sigma is None else (found.sigma[:k], 1)
        U, V = found.U[:, :k], found.V[:, :k]
        errors = {"‖X vᵢ - σᵢ uᵢ‖": t.X @ V - U * s, "‖Xᵀ uᵢ - σᵢ vᵢ‖": t.X.T @ U - V * s}
        bound, size, unit = tolerance * delta, sigma, t.unit
    return worst(
        compare(what, np.linalg.norm(R, axis=0), np.zeros(k), bound, unit=unit, size=size)
        for what, R in errors.items()
    )


def leading(t: Context, found: Answer) -> Reading:
    if found.sigma is None or found.U is None or found.V is None:
        return None
    # The laws on values and residuals imply this one, so it is not worth a large SVD.
    if t.oracle.certified or t.oracle.solved != (t.L, t.K):
        return None
    if not (k := judged(t)):
        return UNDECIDED
    X = reference.embed(t.x, t.sides)
    rest = X - (found.U[:, :k] * found.sigma[:k]) @ found.V[:, :k].T
    actual = np.linalg.norm(rest, 2) if np.isfinite(rest).all() else np.inf
    sigma = np.append(t.sigma, 0)
    what = f"the largest singular value left after {k} triples"
    return compare(what, actual, sigma[k], 2 * t.delta[k - 1], unit=t.unit, size=sigma[k - 1])


def repeatability(t: Context) -> Reading:
    if t.level == "standard":  # A random start is sound, and the other laws hold every run.
        return None
    first, second = t.triples, t.read_triples(t.solve())
    return worst(
        identical(f"{name} from a second call", getattr(second, name), getattr(first, name))
        for name in ("sigma", "U", "V")
    )


def all_laws(t: Context, found: Answer) -> Reading:
    """The worst of the laws on factors."""
    return worst(law(t, found) for law in (order, values, orthonormality, residuals, leading))


def _law(measure: Callable[[Context, Answer], Reading], needs: str, statement: str) -> Law:
    return Law(f"svd.{measure.__name__}", statement, lambda t: measure(t, t.triples), needs=needs)


ALL_FACTORS = "sigma, U and V"

FACTOR_LAWS = (
    _law(order, "sigma", "The values descend, and none is negative."),
    _law(values, "sigma", "They are the largest values, each tied copy included."),
    _law(orthonormality, "U or V", "U and V have orthonormal columns."),
    _law(residuals, "U or V", "X v = σ u and Xᵀ u = σ v."),
    _law(leading, ALL_FACTORS, "What is left of X has the next value as its norm."),
)

LAWS = (
    Law("svd.form", "It returns finite triples of the right shapes and dtype.", form, gate=True),
    *FACTOR_LAWS,
    Law(
        "svd.repeatability",
        "The triples repeat exactly.",
        repeatability,
        needs="the strict level",
        stride=5,
    ),
)
