"""The methods that fit a basis on a case's series, and reconstruct new data with it."""

import math
from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._laws.methods.method import LINEAR, Arguments, Expected, Method, Mistakes

REFITTED = "it decomposes the new data afresh, and does not use the basis of the series"
CENTRED = "the mean of the new data is taken off before the projection, and put back after it"
OVER_L = "every sum is divided by the window, though fewer windows hold the points near the ends"
UNAVERAGED = "each point is read from one window, and is not the mean of all that hold it"
LOOKS_AHEAD = "it looks ahead: each point is averaged over windows that hold later points too"
LATE = "it is one point late: each value is that of the point before"
BACKWARDS = "the weights are applied to each window in reverse order"

_MOST_ENTRIES = 1_500_000


def _new(t: Context) -> Array:
    """Points of the series at random, then a stretch of it times a gain, all at a new level."""
    N, L, limits, rng = t.N, t.L, t.limits, t.rng()
    windows = t.option("windows", int(rng.choice([1, 2, L, t.K, N, 20 * L])))
    windows = min(windows, _MOST_ENTRIES // L + 1)
    least = max(limits.min_length, math.ceil(L / (limits.max_window_fraction or 1)))
    length = max(L - 1 + windows, min(least, N))
    places = rng.integers(N, size=min(length, limits.max_length or length))
    stretch = places[len(places) // 2 :]
    stretch[:] = (stretch[0] + np.arange(len(stretch))) % N
    places[0] = abs(t.x).argmax()  # It keeps the magnitude within what the level expects.
    new = t.x[places]
    if 1e-6 < t.unit < 1e6:
        new[-len(stretch) :] *= t.option("gain", 1)
        new += t.option("offset", 0)
    return np.array(new * t.unit, t.dtype)


def _ask(t: Context, x: Array) -> Arguments:
    return {"series": x, "window": t.L, "rank": t.rank, "new": _new(t)}


def _expect(causal: bool, t: Context) -> Expected:
    new, L, k = _new(t).astype(float) / t.unit, t.L, t.rank
    sine, K = float(_bounds.turning(t.sigma, t.delta)[k - 1]), len(new) - L + 1
    assume(sine < LINEAR and L * K <= 2 * _MOST_ENTRIES)
    skew = _bounds.orthogonality(t.sigma[:k], L, t.K, t.precision)
    bound = _bounds.projection(new, L, k, sine + float(np.linalg.norm(skew)), t.eps, causal)
    result = reference.basis_reconstruction(t.oracle.leading[1], new, causal)
    size = float(np.nanmax(abs(result)))
    assume(bound.max() < LINEAR * size)
    return Expected(result, bound, size, t.unit, absent="at which no window ends")


def _mistakes(causal: bool, t: Context) -> Mistakes:
    U, new, L = t.oracle.leading[1], _new(t).astype(float) / t.unit, t.L
    define, Y = partial(reference.basis_reconstruction, causal=causal), reference.embed(new, (L,))
    yield REFITTED, define(np.linalg.svd(Y, full_matrices=False)[0][:, : t.rank], new)
    yield CENTRED, define(U, new - new.mean()) + new.mean()
    projected, averaged = U @ (U.T @ Y), define(U, new, causal=False)
    if not causal:
        yield OVER_L, averaged * np.convolve(np.ones(L), np.ones(Y.shape[1])) / L
        yield UNAVERAGED, np.append(projected[0, :-1], projected[:, -1])
        yield UNAVERAGED, np.append(projected[:-1, 0], projected[-1])
        return
    ends = projected[-1]
    for name, values in (
        (LOOKS_AHEAD, averaged[L - 1 :]),
        (LATE, projected[-2]),
        *((LATE, np.append(first, ends[:-1])) for first in (0, ends[0], projected[-2, 0])),
        (BACKWARDS, U[-1] @ (U.T @ Y[::-1])),
    ):
        yield name, np.append(np.full(L - 1, np.nan), values)


def _ours(causal: bool, series: Array, window: int, rank: int, new: Array) -> Any:
    return ssaref.decompose(series, window, rank).basis().reconstruct(new, range(rank), causal)


METHODS = tuple(
    Method(
        name=name,
        expect=partial(_expect, causal),
        arguments=("new",),
        options=("windows", "gain", "offset"),
        ask=_ask,
        ours=partial(_ours, causal),
        mistakes=partial(_mistakes, causal),
    )
    for name, causal in (("basis", False), ("causal-basis", True))
)
