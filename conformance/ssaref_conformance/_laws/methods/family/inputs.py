"""Other kinds of data, made of a case's series with no arithmetic, so that they stay exact."""

import math
from typing import Any

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._laws.methods.method import Arguments


def call(t: Context, data: np.ndarray, window: Any, *most: int) -> Arguments:
    """The arguments for these data, at the case's rank unless that is over one of the limits."""
    return {"series": data, "window": window, "rank": max(1, min([t.rank, *most]))}


def series(t: Context, x: Array) -> Arguments:
    """The case as it is."""
    return call(t, x, t.L)


def continuable(t: Context, x: Array) -> Arguments:
    """The same at a rank that leaves room for a recurrence."""
    return call(t, x, t.L, min(t.L, t.K, 12) // 2)


def steps(t: Context) -> Arguments:
    """How far to forecast. The definition runs several times, which limits that."""
    return {"steps": min(t.option("steps", 1 + t.K % 7), 400)}


def gappy(t: Context, x: Array) -> Arguments:
    """A series with the case's gaps, or a few short ones, and a window that mostly fits between."""
    N, rng = t.N, t.rng()
    gaps, L = np.zeros(N, bool), max(2, min(t.L, N // 4))
    for start in rng.integers(-1, N, 1 + min(N // 16, 3)):
        gaps[max(0, start) : start + rng.integers(1, 2 + min(L // 4, 5))] = True
    return call(t, np.where(t.gaps if t.gaps.any() else gaps, np.nan, x), L, L // 3)


def block(t: Context, x: Array, ndim: int) -> Arguments:
    """An image or a volume, with a window that takes about the case's share of each axis."""
    side = int(t.N ** (1 / ndim) + 1e-9)
    assume(side > 2)
    shape = (t.N // side ** (ndim - 1), *(side,) * (ndim - 1))
    shares = np.clip(t.L / t.N + t.rng().uniform(-0.2, 0.2, ndim), 0.3, 0.7)
    window = tuple(
        max(2, round(share * N)) for share, N in zip(shares.tolist(), shape, strict=True)
    )
    return call(t, x[: math.prod(shape)].reshape(shape), window, math.prod(window) // 2)


def channels(t: Context, x: Array, *, unequal: bool) -> Arguments:
    """Two or three stretches of the series side by side, of which some may end early."""
    rng = t.rng()
    count = int(rng.integers(2, 4))
    assume((N := t.N // count) >= 6)
    data, L = x[: N * count].reshape(count, N).T, max(2, min(t.L // count, N - 3))
    if unequal:
        lengths = rng.permutation([N, *rng.integers(L + 2, N + 1, count - 1)])
        data = np.where(np.arange(N)[:, None] < lengths, data, np.nan)
    return call(t, data, L, L // 2, (N - L) // 2)


def as_complex(x: Array) -> np.ndarray:
    """The series, with itself some way ahead as the imaginary part."""
    return np.asarray(x + 1j * np.roll(x, 1 + len(x) // 3))


def any_shape(t: Context, x: Array) -> Arguments:
    """A series, channels or an image, as the case's sizes have it."""
    way = (t.L + t.K + t.rank) % 3
    return (
        block(t, x, 2) if way == 0 else channels(t, x, unequal=False) if way == 1 else series(t, x)
    )
