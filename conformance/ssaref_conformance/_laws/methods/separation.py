"""The methods that tell parts of a series apart: w-correlations, and the H-matrix."""

import math
from dataclasses import replace

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._cases.case import Case
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.family import inputs
from ssaref_conformance._laws.methods.method import (
    LINEAR,
    Arguments,
    Expected,
    Method,
    Mistakes,
    propagate,
)

ABSOLUTE = "the signs are dropped; return the w-correlations before taking their absolute values"
UNWEIGHTED = "every point has the same weight, though fewer entries of X hold those near the ends"
PEARSON = "it is the ordinary correlation, with no weights and with the means removed"
COMPLEMENT = "it gives 1 - g, the share that lies inside the base's subspace"
ROOT = "it gives the root of g, a ratio of lengths and not of their squares"

# So many rows of an H-matrix, and so many columns, are computed from the definition. Short data
# get twice as many.
_SAMPLED = 6


def _wcorr(t: Context) -> Expected:
    def formula(sigma: Array, U: Array, V: Array) -> Array:
        return reference.wcorr(t.oracle.each(sigma, U, V), t.oracle.weights)

    # Each component must be determined on its own, so it needs a gap on either side.
    turns = np.append(0, _bounds.turning(t.sigma, t.delta))[: t.rank + 1]
    assume(t.rank > 1)
    bound = propagate(t, formula, turns[:-1] + turns[1:], 1.0)
    return Expected(formula(*t.oracle.leading), bound, 1.0)


def _wcorr_mistakes(t: Context) -> Mistakes:
    components, weights = t.oracle.components, t.oracle.weights
    yield ABSOLUTE, abs(reference.wcorr(components, weights))
    yield UNWEIGHTED, reference.wcorr(components, np.ones_like(weights))
    yield PEARSON, np.corrcoef(components)


def _sample(t: Context, count: int) -> list[int]:
    most = _SAMPLED if t.N > MEDIUM else 2 * _SAMPLED
    drawn = t.rng().permutation(count)[: most - 2].tolist()
    return sorted({0, count - 1, *drawn})


def _base_error(base: Context) -> float:
    """How far g can move because the vectors of a base stretch are not exact."""
    if not base.admitted:
        return math.inf
    sigma, k = base.sigma, base.rank
    skew = _bounds.orthogonality(sigma[:k], base.L, base.K, base.precision)
    return float(_bounds.turning(sigma, base.delta)[k - 1] + k * skew.max())


def _test_error(t: Context, test: Array) -> float:
    """How far g can move by the rounding of products and sums."""
    peak, series = abs(test).max(), t.case.data
    X = reference.embed(test / peak, t.sides)
    heard = np.linalg.norm(np.clip(series / peak, -_bounds.CROSSTALK, _bounds.CROSSTALK))
    product = _bounds.convolution(t.N, t.L, t.eps) * heard / np.linalg.norm(X)
    return _bounds.share(float(product), t.rank * X.shape[1], test.size, t.eps)


def _hmatrix(t: Context) -> Expected:
    data, L, k = t.case.data, t.L, t.rank
    B, T, N = t.options["base"], t.options["test"], len(data)
    assume(
        k < L
        and L + k <= B <= N
        and L <= T <= N
        and (L < T or data.ndim > 1)
        and L * (T - L) <= 2e6
    )
    # The index of a stretch of zeros, or of numbers that underflow, is a matter of convention.
    loud = np.append(0, np.cumsum(abs(data).reshape(N, -1).max(1) > np.finfo(t.dtype).tiny / t.eps))
    assume(np.all(loud[min(B, T) :] > loud[: -min(B, T)]))
    result = np.zeros((N - B + 1, N - T + 1))
    bound = result + np.inf
    errors = {j: _test_error(t, data[j : j + T]) for j in _sample(t, N - T + 1)}
    for i in _sample(t, len(result)):
        base = t.varied(data=data[i : i + B])
        if (error := _base_error(base)) < LINEAR:
            for j in errors:
                result[i, j] = reference.heterogeneity_index(
                    base.oracle.leading[1], data[j : j + T]
                )
                bound[i, j] = error + errors[j]
    assume(bound.min() < LINEAR)
    return Expected(result, bound, 1.0)


def _hmatrix_mistakes(t: Context) -> Mistakes:
    yield COMPLEMENT, 1 - t.expectation.result
    yield ROOT, np.sqrt(t.expectation.result)


def _stretches(t: Context, x: Array) -> Arguments:
    given = inputs.channels(t, x, unequal=False)
    N = len(given["series"])
    return given | {"base": N - 2, "test": max(given["window"], N - 1 - t.K % 8)}


def _channel_hmatrix(t: Context) -> Expected:
    data, window, rank, base, test = _stretches(t, t.case.data).values()
    return _hmatrix(t.related(Case(data, window, rank, base=base, test=test)))


_HMATRIX = Method(
    name="hmatrix",
    expect=_hmatrix,
    ours=lambda x, L, k, base, test: ssaref.hmatrix(x, base, test, L, range(k)),
    arguments=("base", "test"),
    options=("base", "test"),
    mistakes=_hmatrix_mistakes,
)

METHODS = (
    Method(
        name="wcorr",
        expect=_wcorr,
        ours=lambda *given: ssaref.decompose(*given).wcorr(),
        mistakes=_wcorr_mistakes,
    ),
    _HMATRIX,
    replace(_HMATRIX, name="channel-hmatrix", expect=_channel_hmatrix, options=(), ask=_stretches),
)
