"""The methods that tell parts of a series apart: w-correlations, and the H-matrix."""

import math

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.context import Context
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.method import LINEAR, Expected, Method, Mistakes, propagate

ABSOLUTE = "the signs are dropped; return the w-correlations before taking their absolute values"
UNWEIGHTED = "every point has the same weight, though fewer entries of X hold those near the ends"
PEARSON = "it is the ordinary correlation, with no weights and with the means removed"
COMPLEMENT = "it gives 1 - g, the share that lies inside the base's subspace"
ROOT = "it gives the root of g, a ratio of lengths and not of their squares"

# So many rows of an H-matrix, and so many columns, are computed from the definition. Short data
# get twice as many.
_SAMPLED = 6


def _wcorr(t: Context) -> Expected | None:
    def formula(sigma: Array, U: Array, V: Array) -> Array:
        return reference.wcorr(t.oracle.each(sigma, U, V), t.oracle.weights)

    # Each component must be determined on its own, so it needs a gap on either side.
    turns = np.append(0, _bounds.turning(t.sigma, t.delta))[: t.rank + 1]
    bound = propagate(t, formula, turns[:-1] + turns[1:], 1.0) if t.rank > 1 else None
    return None if bound is None else Expected(formula(*t.oracle.leading), bound, 1.0)


def _wcorr_mistakes(t: Context) -> Mistakes:
    components, weights = t.oracle.components, t.oracle.weights
    yield ABSOLUTE, abs(reference.wcorr(components, weights))
    yield UNWEIGHTED, reference.wcorr(components, np.ones_like(weights))
    yield PEARSON, np.asarray(np.corrcoef(components))


def _sample(t: Context, count: int) -> list[int]:
    most = _SAMPLED if t.N > MEDIUM else 2 * _SAMPLED
    drawn = t.rng().permutation(count)[: most - 2].tolist()
    return sorted({0, count - 1, *drawn})


def _base_error(base: Context) -> float:
    """How far g can move because the vectors of a base stretch are not exact."""
    if not base.admits(base.case):
        return math.inf
    sigma, k, precision = base.sigma, base.rank, (base.eps, base.level)
    skew = _bounds.orthogonality(sigma[:k], base.L, base.K, *precision, base.limits.tolerance)
    return float(_bounds.turning(sigma, base.delta)[k - 1] + k * skew.max())


def _test_error(t: Context, test: Array) -> float:
    """How far g can move by the rounding of products and sums."""
    peak, series = abs(test).max(), t.case.data
    X = reference.embed(test / peak, (t.L,))
    heard = np.linalg.norm(np.clip(series / peak, -_bounds.CROSSTALK, _bounds.CROSSTALK))
    product = _bounds.convolution(len(series), t.L, t.eps) * heard / np.linalg.norm(X)
    return _bounds.share(float(product), t.rank * X.shape[1], len(test), t.eps)


def _hmatrix(t: Context) -> Expected | None:
    data, L, k = t.case.data, t.L, t.rank
    B, T, N = t.options["base"], t.options["test"], len(data)
    if not (k < L and L + k <= B <= N and L < T <= N and L * (T - L) <= 2e6):
        return None
    # The index of a stretch of zeros, or of numbers that underflow, is a matter of convention.
    loud = np.append(0, np.cumsum(abs(data) > np.finfo(t.dtype).tiny / t.eps))
    if any(np.any(loud[length:] == loud[:-length]) for length in (B, T)):
        return None
    result, bound = np.zeros((N - B + 1, N - T + 1)), np.full((N - B + 1, N - T + 1), np.inf)
    tests = {j: data[j : j + T] for j in _sample(t, N - T + 1)}
    errors = {j: _test_error(t, test) for j, test in tests.items()}
    for i in _sample(t, N - B + 1):
        base = t.related(Case(data[i : i + B], L, k))
        if (error := _base_error(base)) < LINEAR:
            for j, test in tests.items():
                result[i, j] = reference.heterogeneity_index(base.oracle.leading[1], test)
                bound[i, j] = error + errors[j]
    return Expected(result, bound, 1.0) if bound.min() < LINEAR else None


def _hmatrix_mistakes(t: Context) -> Mistakes:
    yield COMPLEMENT, 1 - t.expectation.result
    yield ROOT, np.sqrt(t.expectation.result)


METHODS = (
    Method(
        name="wcorr",
        expect=_wcorr,
        ours=lambda *given: ssaref.decompose(*given).wcorr(),
        mistakes=_wcorr_mistakes,
    ),
    Method(
        name="hmatrix",
        expect=_hmatrix,
        ours=lambda x, L, k, base, test: ssaref.hmatrix(x, base, test, L, range(k)),
        arguments=("base", "test"),
        options=("base", "test"),
        mistakes=_hmatrix_mistakes,
    ),
)
