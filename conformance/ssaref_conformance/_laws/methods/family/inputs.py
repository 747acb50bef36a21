"""Other kinds of data, made of a case's series with no arithmetic, so that they stay exact."""

import math

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._laws.methods.method import Arguments


def series(t: Context, x: Array, most: int | None = None) -> Arguments:
    """The case as it is, but for a limit on the rank."""
    return {"series": x, "window": t.L, "rank": max(1, min(t.rank, most or t.rank))}


def continuable(t: Context, x: Array) -> Arguments:
    """The same at a rank that leaves room for a recurrence."""
    return series(t, x, max(1, min(t.L, t.K, 12) // 2))


def steps(t: Context) -> int:
    """How far to forecast. The definition runs several times, which limits that."""
    return int(min(t.option("steps", 1 + t.K % 7), 400))


def gappy(t: Context, x: Array) -> Arguments:
    """A series with the case's gaps, or a few short ones, and a window that mostly fits between."""
    N, rng = len(x), t.rng()
    gaps, L = np.zeros(N, bool), max(2, min(t.L, N // 4))
    for start in rng.integers(-1, N, 1 + min(N // 16, 3)):
        gaps[max(0, start) : start + rng.integers(1, 2 + min(L // 4, 5))] = True
    gaps = t.gaps if t.gaps.any() else gaps
    rank = max(1, min(t.rank, L // 3))
    return {"series": np.where(gaps, np.nan, x), "window": L, "rank": rank}


def block(t: Context, x: Array, ndim: int) -> Arguments | None:
    """An image or a volume, with a window that takes about the case's share of each axis."""
    side = int(len(x) ** (1 / ndim) + 1e-9)
    shape = (len(x) // side ** (ndim - 1), *(side,) * (ndim - 1))
    shares = np.clip(t.L / len(x) + t.rng().uniform(-0.2, 0.2, ndim), 0.3, 0.7)
    window = tuple(
        max(2, round(share * N)) for share, N in zip(shares.tolist(), shape, strict=True)
    )
    rank = min(t.rank, math.prod(window) // 2)
    data = x[: math.prod(shape)].reshape(shape)
    return {"series": data, "window": window, "rank": rank} if side > 2 else None


def channels(t: Context, x: Array, *, unequal: bool) -> Arguments | None:
    """Two or three stretches of the series side by side, of which some may end early."""
    rng = t.rng()
    count = int(rng.integers(2, 4))
    if (N := len(x) // count) < 6:
        return None
    data, L = x[: N * count].reshape(count, N).T, max(2, min(t.L // count, N - 3))
    if unequal:
        lengths = rng.permutation([N, *rng.integers(L + 2, N + 1, count - 1)])
        data = np.where(np.arange(N)[:, None] < lengths, data, np.nan)
    return {"series": data, "window": L, "rank": max(1, min(t.rank, L // 2, (N - L) // 2))}


def as_complex(x: Array) -> np.ndarray:
    """The series, with itself some way ahead as the imaginary part."""
    return np.asarray(x + 1j * np.roll(x, 1 + len(x) // 3))


def any_shape(t: Context, x: Array) -> Arguments | None:
    """A series, channels or an image, as the case's sizes have it."""
    way = (t.L + t.K + t.rank) % 3
    return (
        block(t, x, 2) if way == 0 else channels(t, x, unequal=False) if way == 1 else series(t, x)
    )
