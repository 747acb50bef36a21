"""Cadzow's iteration (1988): keep the leading components, again and again, until no other is left.

It projects in turn on the matrices of rank k, by the truncated SVD, and on the Hankel matrices, by
diagonal averaging.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Unpack

import numpy as np

from ssaref._core.decompose import parts_for
from ssaref._core.fixed_point import is_hopeless, iterate
from ssaref._core.trajectory import Trajectory, average, entering, require_factors
from ssaref._data.embedding import Embedding, read_embedding
from ssaref._data.geometry import Mask, Numbers, binary_scale, largest
from ssaref._data.kinds import check_times, missing_error, read_data
from ssaref._data.validation import check_flag, check_integer, check_rank, skips, to_precision
from ssaref._runtime.threads import serial_blas
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Overrides


def cadzow(
    data: Any,
    window: Any,
    rank: int,
    iterations: int | None = None,
    rescale: bool = False,
    *,
    gaps: str = "error",
    circular: bool | Sequence[bool] = False,
    dim: Hashable = None,
    **settings: Unpack[Overrides],
) -> Any:
    """Return data near these whose trajectory matrix has the given rank, in the kind of the data.

    Parameters
    ----------
    data, window, gaps, circular, dim
        As for `decompose`. Channels of unequal length may end in NaN with no `gaps` given.
    rank : int
        How many leading components each iteration keeps.
    iterations : int, optional
        One iteration is plain SSA. The default is to go on until none changes a point by more than
        1e-10 of the data's range, or by the setting `tolerance` if that is more. A short window
        can need millions. Whole data then go on at a window of half their length, since what has
        the rank there has it at the short window too.
    rescale : bool
        Whether to multiply the result by the factor that brings it nearest to the data, since each
        iteration shrinks it a little.
    **settings
        Settings for this call alone. See `Settings`.

    Raises
    ------
    ConvergenceError
        If `iterations` is not given, and the changes stop shrinking or 5,000 are not enough.

    Examples
    --------
    >>> x = cadzow([1, 2.1, 3.9, 8.1, 16], window=3, rank=1)
    >>> (x[1:] / x[:-1]).round(6)
    array([2.000493, 2.000493, 2.000493, 2.000493])
    """
    values, kind = read_data(data, gaps=True, general=True, dim=dim, window=window)
    embedding = read_embedding(values.shape, window, kind.turned(circular, values.ndim))
    missing = np.isnan(values)
    if not skips(gaps) and missing.any() and not (embedding.has_time and _are_ends(missing)):
        raise missing_error("NaN", missing, kind, general=True)
    embedding = embedding.skipping(missing)
    rank = check_rank(check_integer("rank", rank), embedding.size)
    iterations = None if iterations is None else check_integer("iterations", iterations, 1)
    rescale, parts = check_flag("rescale", rescale), parts_for(kind, settings)
    if embedding.has_time:
        check_times(kind)
    values = to_precision(values, embedding.size, parts.settings.dtype)
    with serial_blas():
        require_factors(parts.settings, values, embedding, rank)
        x, weights = entering(values, embedding), embedding.weights()
        scale = binary_scale(x)
        x = x / scale
        covered = x[weights > 0]
        spread = 2 * largest(covered - covered.mean())
        rounding = 1024 * float(np.finfo(x.dtype).eps)
        steps = _steps(x, embedding, rank, parts, 0 if iterations else spread)
        remedy = "take a window nearer to half the length, loosen the tolerance"
        y = iterate(
            steps, iterations, spread, rounding, "Cadzow's iteration", remedy, parts.settings
        )
    if rescale and y.any():
        y *= np.vdot(weights * y, x) / np.vdot(weights * y, y)
    return kind.like(np.where(weights > 0, y * scale, np.nan))


def _are_ends(missing: Mask) -> bool:
    """Whether the gaps are only the ends of some channels, as where their lengths differ."""
    return not missing[-1].all() and bool(np.all(missing[1:] >= missing[:-1]))


def _steps(
    y: Numbers, embedding: Embedding, rank: int, parts: Parts, spread: float
) -> Iterator[tuple[Numbers, float]]:
    """With the data's `spread`, the window is lengthened if they would never settle."""
    changes = []
    while True:
        found, before = Trajectory(y, embedding, parts).triples(rank), y
        y = entering(average(parts, found.sigma, found.U, found.V, embedding), embedding)
        changes.append(largest(y - before))
        yield y, changes[-1]
        if spread and embedding.is_plain and is_hopeless(changes, spread, parts.settings):
            sides = zip(embedding.window, y.shape, strict=True)
            half = tuple((N + 1) // 2 if 1 < L < N else L for L, N in sides)
            embedding, spread = Embedding(y.shape, half), 0
            require_factors(parts.settings, y, embedding, rank)
