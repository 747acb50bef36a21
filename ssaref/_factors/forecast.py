"""Recurrent and vector forecasts of a series, or of channels that share U."""

import numpy as np

from ssaref._factors.recurrence import recurrence_weights, shift_matrix
from ssaref._runtime.memory import require_memory
from ssaref.errors import InputError
from ssaref.protocols import Array

METHODS = ("recurrent", "vector")
# A vector forecast is refused if rounding could be this share of it.
_LOST = 1e-3


def recurrent_forecast(U: Array, signal: Array, steps: int) -> Array:
    """Continue the reconstructed `signal` by the recurrence of U, in O(L) a point."""
    weights = recurrence_weights(U)
    order = len(weights)
    points = _allocate(order + steps, signal.shape[1:], steps)
    points[:order] = signal[-order:]
    with np.errstate(all="ignore"):
        for n in range(steps):
            points[order + n] = weights @ points[n : order + n]
        return _finite(points[order:].astype(U.dtype))


def vector_forecast(U: Array, last: Array, steps: int) -> Array:
    """Continue the lagged vectors inside the span of U, and average them.

    `last` holds the coordinates z of the last lagged vector: (r,), or a row for each channel.
    The vectors after it are U M z, U M² z, ..., so the anti-diagonal of new point h has the mean
    c Mʰ z, where c = Σᵢ U[L - 1 - i] Mⁱ / L. No lagged vector is ever formed.
    """
    shift = shift_matrix(U)
    points = _allocate(steps, last.shape[:-1], steps)
    with np.errstate(all="ignore"):
        mean_row = _polynomial(U[::-1].astype(np.float64), shift) / len(U)
        _check_growth(U, shift, mean_row)
        for n in range(steps):
            last = last @ shift.T
            points[n] = last @ mean_row
        return _finite(points.astype(U.dtype))


def _check_growth(U: Array, shift: Array, mean_row: Array) -> None:
    """Rounding in the first rows of U is carried L steps ahead, and grows all the way."""
    L, rate = len(U), np.abs(np.linalg.eigvals(shift)).max(initial=0)
    error = float(np.finfo(U.dtype).eps) * rate ** (L - 1) / L
    if rate > 1 and not error < _LOST * np.linalg.norm(mean_row):
        raise InputError(
            f"the group grows by a factor of {rate:.3g} a step, and over window={L} that lets "
            'rounding swamp a vector forecast: use method="recurrent", or a shorter window'
        )


def _polynomial(rows: Array, matrix: Array) -> Array:
    """Σᵢ rows[i] @ matrixⁱ by Estrin's scheme, which takes log₂ L passes. Overwrites `rows`."""
    while len(rows) > 1:
        rows, odd = rows[::2], rows[1::2]
        rows[: len(odd)] += odd @ matrix
        matrix = matrix @ matrix
    total: Array = rows[0]
    return total


def _allocate(length: int, channels: tuple[int, ...], steps: int) -> Array:
    # The working array, the result, and an index for it.
    needed = 3 * 8 * length * (channels[0] if channels else 1)
    require_memory(needed, f"a forecast of steps={steps}", "ask for fewer steps")
    return np.empty((length, *channels))


def _finite(points: Array) -> Array:
    if not np.isfinite(points).all():
        step = int(np.argwhere(~np.isfinite(points))[0, 0]) + 1
        shorter = f"forecast at most {step - 1} steps, or " if step > 1 else ""
        raise InputError(
            f"the forecast overflows {points.dtype} at step {step} of {len(points)}: {shorter}"
            "leave out the components that grow, which have negative esprit(group).damping"
        )
    return points
