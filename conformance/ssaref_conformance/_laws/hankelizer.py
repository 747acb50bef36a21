"""The laws of `Hankelizer`."""

from typing import Any

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context, frozen
from ssaref_conformance._judging.measure import Measure, Reading, assume, compare, identical, worst
from ssaref_conformance._judging.outputs import read
from ssaref_conformance._judging.products import Factors
from ssaref_conformance._laws.law import LONG, Laws, Measures

LAWS = Laws("hankelizer")


def factors(t: Context, count: int | None = None) -> Factors:
    """Random factors, not orthonormal, whose product has the scale of the data."""
    rng, k = t.rng(), count or t.rank
    sigma = (rng.uniform(0.5, 2, k) * t.unit).astype(t.dtype)
    U, V = (rng.standard_normal((n, k)).astype(t.dtype) for n in (t.L, t.K))
    return sigma, U, V


def _methods(t: Context) -> list[str]:
    return [name for name in ("__call__", "each") if hasattr(t.subject.hankelizer, name)]


def _raw(t: Context, given: Factors, method: str = "__call__") -> Any:
    return t.call(getattr(t.subject.hankelizer, method), *given, t.case.data.shape, t.sides)


def apply(t: Context, given: Factors) -> Array:
    """The subject's series, in the oracle's units."""
    return read("the series", _raw(t, given), t.case.data.shape, t.dtype) / t.unit


def exactly(t: Context, given: Factors) -> Factors:
    """The factors in float64, and in the oracle's units."""
    sigma, U, V = (factor.astype(float) for factor in given)
    return sigma / t.unit, U, V


def bound(t: Context, given: Factors) -> Array:
    """The error allowed at each point."""
    sigma, U, V = exactly(t, given)
    size = abs(sigma) @ (np.linalg.norm(U, axis=0) * np.linalg.norm(V, axis=0))
    w = t.oracle.weights
    allowed: Array = _bounds.convolution(w.size, w + len(sigma), t.eps) * size / w
    return allowed


def _columns(given: Factors, pick: slice) -> Factors:
    return given[0][pick], given[1][:, pick], given[2][:, pick]


def agrees(t: Context, given: Factors, what: str) -> Measure:
    """Hold the subject's series of these triples to the reference's."""
    expected, allowed = t.oracle.series(*exactly(t, given)), bound(t, given)
    return compare(f"the series of {what}", apply(t, given), expected, allowed, unit=t.unit)


@LAWS("The series agrees with the reference.")
def agreement(t: Context) -> Reading:
    sigma, U, V = factors(t)
    inputs = {
        f"{len(sigma)} random triples": (frozen(sigma), frozen(U), frozen(V)),
        "one random triple": factors(t, 1),
        "strided triples": (sigma[::-1], np.asfortranarray(U), V[::-1]),
    }
    return worst(agrees(t, given, what) for what, given in inputs.items())


@LAWS("Averaging is linear.", stride=5)
def linearity(t: Context) -> Measure:
    sigma, U, V = given = factors(t, 3)
    parts = 2 * apply(t, _columns(given, slice(1))) - apply(t, _columns(given, slice(1, 3)))
    mixed = sigma * np.array([2, 1, 1], t.dtype), U * np.array([1, -1, -1], t.dtype), V
    what = "the series of 2A - B, against its parts"
    return compare(what, apply(t, mixed), parts, 2 * bound(t, mixed), unit=t.unit)


@LAWS("Factors of X give back the data.")
def undoes_embedding(t: Context) -> Reading:
    assume(t.N < LONG and not t.oracle.large)
    d, X = min(t.L, t.K), t.X.astype(t.dtype)
    sigma, identity = np.full(d, t.unit, t.dtype), np.eye(d, dtype=t.dtype)
    given = (sigma, identity, X.T) if d == t.L else (sigma, X, identity)
    what = "the series of the data's own matrix"
    return compare(what, apply(t, given), t.x, bound(t, given), unit=t.unit)


@LAWS("The method `each` gives every component.", needs="`each`")
def each(t: Context) -> Reading:
    assume("each" in _methods(t))
    k = t.rank + 2  # Factors may have more columns than X has triples.
    given = factors(t, k)
    actual = read("each", _raw(t, given, "each"), (k, *t.case.data.shape), t.dtype) / t.unit
    expected = t.oracle.each(*exactly(t, given))
    allowed = np.array([bound(t, _columns(given, slice(i, i + 1))) for i in range(k)])
    return compare("row {} of each".format, actual, expected, allowed, unit=t.unit)


@LAWS("No input is changed.", stride=5)
def input_unchanged(t: Context) -> Reading:
    given = factors(t)
    for method in _methods(t):
        _raw(t, given, method)
    return worst(map(identical, ("sigma", "U", "V"), given, factors(t)))


@LAWS("A later call changes no result.", stride=5)
def no_aliasing(t: Context) -> Measures:
    for method in _methods(t):
        sigma, U, V = factors(t)
        first = _raw(t, factors(t), method)
        kept = np.array(first)
        _raw(t, (sigma, -U, V), method)
        yield identical("a result after a later call", first, kept)


@LAWS("A series repeats exactly.", stride=5)
def repeatability(t: Context) -> Measure:
    first, second = (apply(t, factors(t)) * t.unit for _ in range(2))
    return identical("the series from a second call", second, first)
