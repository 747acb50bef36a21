"""Filling gaps at once, from the span of the whole windows (Golyandina and Osipov 2007)."""

import numpy as np

from ssaref._core.factorization import truncated_svd
from ssaref._core.trajectory import Trajectory, average, require_factors
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Mask, binary_scale, runs_of
from ssaref._data.kinds import Kind
from ssaref._data.validation import check_rank
from ssaref._factors.recurrence import recurrence_weights
from ssaref._runtime.progress import checkpoint
from ssaref._runtime.threads import serial_blas
from ssaref._settings.parts import Parts
from ssaref.errors import InputError, UnsupportedError
from ssaref.protocols import RIGHT, Array, Shape

METHODS = ("sequential", "simultaneous")

# The normal equations serve a window whose known points hold this share of any of the span.
_WELL_POSED = 1e-2


def from_subspace(
    values: Array,
    kind: Kind,
    window: Shape,
    group: list[int],
    method: str,
    smooth: bool,
    parts: Parts,
) -> Array:
    """Estimates for the gaps, from the data or, if `smooth`, from their reconstruction."""
    plain, gaps = Embedding(values.shape, window), np.isnan(values)
    if not plain.has_time:
        raise UnsupportedError(
            f'method="{method}" is defined along one time axis, and window={window} has none: use '
            'method="iterative"',
            argument="method",
        )
    embedding, scale = plain.skipping(gaps), binary_scale(values[~gaps])
    scaled = (values / scale).astype(parts.settings.dtype)
    with serial_blas(), np.errstate(over="ignore", invalid="ignore"):
        rank = check_rank(max(group) + 1, embedding.size)
        require_factors(parts.settings, scaled, embedding, rank)
        whole = truncated_svd(scaled, embedding, rank, parts)
        U, base = whole.span(group), whole.sum(group) if smooth else scaled
        if method == "sequential":
            filled = _blend(U, np.where(np.isnan(base) & ~gaps, scaled, base)) * scale
        else:
            filled = _complete(U, base, gaps, kind, plain, parts).astype(np.float64) * scale
    if (left := gaps & ~np.isfinite(filled)).any():
        where = kind.locate(tuple(map(int, np.argwhere(left)[0])))
        raise InputError(
            f'method="{method}" cannot fill the gap at {where}: too few known points lie near it, '
            "or its forecast overflows. Try the other methods, or a lower rank",
            argument="method",
        )
    return filled


def _blend(U: Array, series: Array) -> Array:
    """Across each gap, pass evenly from the forecast of its past to that of its future."""
    table = series.reshape(len(series), -1).astype(np.float64)
    forward, backward = _forecast(U, table), _forecast(U[::-1], table[::-1])[::-1]
    shares = np.zeros_like(table)
    for column, start, length in zip(*runs_of(np.isnan(table)), strict=True):
        shares[start : start + length, column] = np.linspace(0, 1, length) if length > 1 else 0.5
    blend = forward + shares * (backward - forward)
    return np.where(np.isnan(blend), np.fmax(forward, backward), blend).reshape(series.shape)


def _forecast(U: Array, table: Array) -> Array:
    """Fill each gap from the L - 1 points before it, known or filled. Without those it stays."""
    weights, filled = recurrence_weights(U), table.T.copy()
    order = len(weights)
    for column, n in np.argwhere(np.isnan(filled[:, order:])).tolist():
        filled[column, n + order] = weights @ filled[column, n : n + order]
    return filled.T


def _complete(
    U: Array, series: Array, gaps: Mask, kind: Kind, plain: Embedding, parts: Parts
) -> Array:
    """Fit each window that meets a gap by its known points, and average the fits."""
    (L, r), absent = U.shape, np.isnan(series)
    if not r:
        return np.zeros_like(series)
    meeting = Embedding(plain.shape, plain.window, position_mask=plain.missing(gaps) > 0)
    what = f"fitting {meeting.size[1]} windows at rank={r}"
    parts.settings.require_memory(
        8 * r * (2 * r * meeting.size[1] + series.size), what, 'use method="sequential"'
    )
    # Products with the data, and with their pattern, give every window's normal equations.
    data, pattern = (Trajectory(x.astype(U.dtype), meeting, parts) for x in (series, ~absent))
    normal = np.array([pattern.adjoint(U * u[:, None]) for u in U.T]).swapaxes(0, 1)
    easy = np.linalg.eigvalsh(normal)[:, 0] > _WELL_POSED
    fits = np.empty((len(easy), r), U.dtype)
    fits[easy] = np.linalg.solve(normal[easy], data.adjoint(U)[easy, :, None])[:, :, 0]
    table = series.reshape(len(series), -1)
    starts = np.argwhere(meeting.mask(RIGHT).reshape(len(table) - L + 1, -1))
    for j in np.flatnonzero(~easy):
        checkpoint()
        points = table[starts[j, 0] :][:L, starts[j, 1]]
        known = ~np.isnan(points)
        fits[j], _, _, lengths = np.linalg.lstsq(U[known], points[known])
        if len(lengths) < r or lengths[-1] ** 2 <= np.finfo(U.dtype).eps:
            where = kind.locate(tuple(starts[j, : series.ndim].tolist()))
            raise InputError(
                f'method="simultaneous" cannot complete the window that starts at {where}: its '
                f"{known.sum()} known points do not determine {r} components. Use a longer "
                'window, a lower rank or method="sequential"',
                argument="method",
            )
    return average(parts, np.ones(r, U.dtype), U, fits, meeting)
