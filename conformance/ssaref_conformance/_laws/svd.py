"""The laws of `TruncatedSVD`, which also judge the factors that a function returns."""

from dataclasses import replace

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import (
    UNDECIDED,
    Measure,
    assume,
    compare,
    holds,
    identical,
)
from ssaref_conformance._laws.law import Laws, Measures, all_of

ALL_FACTORS = "sigma, U and V"
LAWS = Laws("svd", "solver")
FACTOR_LAWS = Laws("svd", "function")


def judged(t: Context) -> int:
    """How many of the triples lie above the level's noise floor."""
    return int(np.sum(t.sigma[: t.rank] > t.noise_floor))


@LAWS("It returns finite triples of the right shapes and dtype.", gate=True)
def form(t: Context) -> Measure:
    return holds(not t.answer.complaint, t.answer.complaint)


@FACTOR_LAWS("The values descend, and none is negative.", needs="sigma")
def order(t: Context) -> Measure:
    # Values recomputed as norms may swap within their error, which `strict` does not allow.
    sigma, tolerance = t.answer["sigma"], 2 * t.delta[: t.rank] if t.level == "standard" else 0.0
    return compare("the order of sigma", sigma, np.sort(abs(sigma))[::-1], tolerance, unit=t.unit)


@FACTOR_LAWS("They are the largest values, each tied copy included.", needs="sigma")
def values(t: Context) -> Measure:
    return compare("sigma", t.answer["sigma"], t.sigma[: t.rank], t.delta[: t.rank], unit=t.unit)


def _vectors(t: Context) -> dict[str, Array]:
    """Those of U and V that were returned."""
    found = {name: Q for name, Q in t.answer.items() if name in ("U", "V")}
    assume(found)
    return found


@FACTOR_LAWS("U and V have orthonormal columns.", needs="U or V")
def orthonormality(t: Context) -> Measures:
    for name, Q in _vectors(t).items():
        bound = _bounds.orthogonality(t.sigma[: t.rank], t.L, t.K, t.precision)
        yield compare(f"row {{}} of {name}ᵀ{name}".format, Q.T @ Q, np.eye(t.rank), bound)


@FACTOR_LAWS("X v = σ u and Xᵀ u = σ v.", needs="U or V")
def residuals(t: Context) -> Measures:
    found, k = _vectors(t), judged(t)
    sigma, delta, (Q, *other) = t.sigma[:k], t.delta[:k], (Q[:, :k] for Q in found.values())
    if other:
        # With no values of its own, the reference's stand in, and may be another δ away.
        s, V = t.answer.get("sigma", sigma)[:k], other[0]
        errors = {"‖X vᵢ - σᵢ uᵢ‖": t.X @ V - Q * s, "‖Xᵀ uᵢ - σᵢ vᵢ‖": t.X.T @ Q - V * s}
        bound, size, unit = delta if "sigma" in t.answer else 2 * delta, sigma, t.unit
    else:
        # One side alone: each vector must be an eigenvector of XXᵀ or XᵀX, for its own value.
        name, A = ("U", t.X) if "U" in found else ("V", t.X.T)
        bound, size, unit = 4 * delta * (t.sigma[0] + delta), sigma**2, 1.0
        errors = {f"the eigen-residuals of {name}": A @ (A.T @ Q) - Q * size}
    for what, R in errors.items():
        yield compare(what, np.linalg.norm(R, axis=0), np.zeros(k), bound, unit=unit, size=size)


@FACTOR_LAWS("What is left of X has the next value as its norm.", needs=ALL_FACTORS)
def leading(t: Context) -> Measure:
    s, U, V = t.answer.factors()
    # The laws on values and residuals imply this one, so it is not worth a large SVD.
    assume(t.oracle.solved == (t.L, t.K) and not t.oracle.certified)
    if not (k := judged(t)):
        return UNDECIDED
    rest = reference.embed(t.x, t.sides) - (U[:, :k] * s[:k]) @ V[:, :k].T
    actual = np.linalg.norm(rest, 2) if np.isfinite(rest).all() else np.inf
    sigma = np.append(t.sigma, 0)
    what = f"the largest singular value left after {k} triples"
    return compare(what, actual, sigma[k], 2 * t.delta[k - 1], unit=t.unit, size=sigma[k - 1])


LAWS += (replace(law, part="solver") for law in FACTOR_LAWS)
all_laws = all_of(order, values, orthonormality, residuals, leading)


@LAWS("The triples repeat exactly.", needs="the strict level", stride=5)
def repeatability(t: Context) -> Measures:
    assume(t.level == "strict")  # A random start is sound, and the other laws hold every run.
    first, second = t.answer, t.again().answer
    for name in first:
        yield identical(f"{name} from a second call", second[name], first[name])
