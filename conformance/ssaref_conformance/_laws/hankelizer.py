"""The laws of `Hankelizer`."""

from typing import Any

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context, frozen
from ssaref_conformance._judging.measure import Measure, Reading, compare, identical, worst
from ssaref_conformance._judging.outputs import read
from ssaref_conformance._judging.products import Factors
from ssaref_conformance._laws.law import LONG, Law, Measures, gathered


def factors(t: Context, count: int | None = None) -> Factors:
    """Random factors, not orthonormal, whose product has the scale of the data."""
    rng, k = t.rng(), count or t.rank
    sigma = (rng.uniform(0.5, 2, k) * t.unit).astype(t.dtype)
    U, V = (rng.standard_normal((n, k)).astype(t.dtype) for n in (t.L, t.K))
    return sigma, U, V


def _raw(t: Context, given: Factors, method: str = "__call__") -> Any:
    return t.call(getattr(t.subject.hankelizer, method), *given, t.case.data.shape, t.sides)


def apply(t: Context, given: Factors) -> Array:
    """The subject's series, in the oracle's units."""
    return read("the series", _raw(t, given), t.case.data.shape, t.dtype) / t.unit


def expected_series(t: Context, given: Factors) -> Array:
    """The reference's series, in the oracle's units."""
    sigma, U, V = (factor.astype(float) for factor in given)
    return t.oracle.series(sigma / t.unit, U, V)


def bound(t: Context, given: Factors) -> Array:
    """The error allowed at each point."""
    sigma, U, V = (factor.astype(float) for factor in given)
    size = abs(sigma / t.unit) @ (np.linalg.norm(U, axis=0) * np.linalg.norm(V, axis=0))
    w = t.oracle.weights
    allowed: Array = _bounds.convolution(w.size, w + len(sigma), t.eps) * size / w
    return allowed


def _columns(given: Factors, pick: slice) -> Factors:
    return given[0][pick], given[1][:, pick], given[2][:, pick]


def agrees(t: Context, given: Factors, what: str) -> Measure:
    """Hold the subject's series of these triples to the reference's."""
    expected, allowed = expected_series(t, given), bound(t, given)
    return compare(f"the series of {what}", apply(t, given), expected, allowed, unit=t.unit)


def agreement(t: Context) -> Reading:
    sigma, U, V = factors(t)
    inputs = {
        f"{len(sigma)} random triples": (frozen(sigma), frozen(U), frozen(V)),
        "one random triple": factors(t, 1),
        "strided triples": (sigma[::-1], np.asfortranarray(U), V[::-1]),
    }
    return worst(agrees(t, given, what) for what, given in inputs.items())


def linearity(t: Context) -> Measure:
    sigma, U, V = given = factors(t, 3)
    parts = 2 * apply(t, _columns(given, slice(1))) - apply(t, _columns(given, slice(1, 3)))
    mixed = sigma * np.array([2, 1, 1], t.dtype), U * np.array([1, -1, -1], t.dtype), V
    what = "the series of 2A - B, against its parts"
    return compare(what, apply(t, mixed), parts, 2 * bound(t, mixed), unit=t.unit)


def undoes_embedding(t: Context) -> Reading:
    if t.oracle.large or t.N >= LONG:
        return None
    d, X = min(t.L, t.K), t.X.astype(t.dtype)
    sigma, identity = np.full(d, t.unit, t.dtype), np.eye(d, dtype=t.dtype)
    given = (sigma, identity, X.T) if d == t.L else (sigma, X, identity)
    what = "the series of the data's own matrix"
    return compare(what, apply(t, given), t.x, bound(t, given), unit=t.unit)


def each(t: Context) -> Reading:
    if not hasattr(t.subject.hankelizer, "each"):
        return None
    k = t.rank + 2  # Factors may have more columns than X has triples.
    given = factors(t, k)
    actual = read("each", _raw(t, given, "each"), (k, *t.case.data.shape), t.dtype) / t.unit
    singles = [_columns(given, slice(i, i + 1)) for i in range(k)]
    expected = [expected_series(t, single) for single in singles]
    allowed = np.array([bound(t, single) for single in singles])
    return compare("row {} of each".format, actual, expected, allowed, unit=t.unit)


def _methods(t: Context) -> list[str]:
    return [name for name in ("__call__", "each") if hasattr(t.subject.hankelizer, name)]


def input_unchanged(t: Context) -> Reading:
    given = factors(t)
    for method in _methods(t):
        _raw(t, given, method)
    return worst(map(identical, ("sigma", "U", "V"), given, factors(t)))


@gathered
def no_aliasing(t: Context) -> Measures:
    for method in _methods(t):
        sigma, U, V = factors(t)
        first = _raw(t, factors(t), method)
        kept = np.array(first)
        _raw(t, (sigma, -U, V), method)
        yield identical("a result after a later call", first, kept)


def repeatability(t: Context) -> Measure:
    first, second = (apply(t, factors(t)) * t.unit for _ in range(2))
    return identical("the series from a second call", second, first)


LAWS = (
    Law("hankelizer.agreement", "The series agrees with the reference.", agreement),
    Law("hankelizer.linearity", "Averaging is linear.", linearity, stride=5),
    Law("hankelizer.undoes-embedding", "Factors of X give back the data.", undoes_embedding),
    Law("hankelizer.each", "The method `each` gives every component.", each, needs="`each`"),
    Law("hankelizer.input-unchanged", "No input is changed.", input_unchanged, stride=5),
    Law("hankelizer.no-aliasing", "A later call changes no result.", no_aliasing, stride=5),
    Law("hankelizer.repeatability", "A series repeats exactly.", repeatability, stride=5),
)
