"""SSA's own forecast, made safe: the median over windows and ranks, of roots that hardly grow."""

import math
from contextlib import suppress

import numpy as np
from scipy.linalg import schur

from ssaref._core.trajectory import Trajectory
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import Integers, less_line, significant
from ssaref._factors.recurrence import NoRecurrenceError, shift_matrix
from ssaref._settings.parts import Parts
from ssaref.protocols import Array

_RANKS = (5, 10, 20)
_WINDOW_CYCLES = (1, 3, 9)
_GROWTH = 0.5  # The log of the most that a root may grow over the forecast, or over the window.


def continue_cycles(
    y: Array, known: int, origins: Integers, steps: int, period: float, parts: Parts
) -> Array:
    """A row of forecasts for each origin, from the left vectors of the `known` points."""
    period, past = max(period, _strongest_period(y[:known])), y[:known].astype(parts.settings.dtype)
    members = []
    for L in {min(round(cycles * period), known // 2) for cycles in _WINDOW_CYCLES} - {0, 1, 2}:
        found = Trajectory(past, Embedding((known,), (L,)), parts).triples(min(_RANKS[-1], L // 2))
        latest = y[origins[:, None] + np.arange(-L, 0)] @ found.U
        for rank in {min(rank, int(significant(found.sigma).sum())) for rank in _RANKS} - {0}:
            with suppress(NoRecurrenceError, np.linalg.LinAlgError):
                members.append(latest[:, :rank] @ _last_rows(found.U[:, :rank], steps).T)
    forecasts: Array = np.median(members or [np.tile(y[origins - 1, None], steps)], axis=0)
    return forecasts


def _last_rows(U: Array, steps: int) -> Array:
    """What each new point takes of the latest window's coordinates in U."""
    # The roots lie along the diagonal of the Schur form, where each can be moved on its own. Those
    # that move go last, so that the others keep their vectors.
    limit = math.exp(_GROWTH / max(steps, len(U)))
    inside, turn, _ = schur(shift_matrix(U) / limit, "complex", sort="iuc")
    np.fill_diagonal(inside, inside.diagonal() / np.maximum(np.abs(inside.diagonal()), 1))
    shift = inside * limit
    rows = U[-1:] @ turn @ shift
    while len(rows) < steps:
        rows, shift = np.vstack([rows, rows @ shift]), shift @ shift
    return np.asarray((rows[:steps] @ turn.conj().T).real)


def _strongest_period(y: Array) -> float:
    """Where most of the variance about a line lies, on a scale of octaves."""
    power = np.abs(np.fft.rfft(less_line(y)[0])[1:]) ** 2
    return len(y) / (1 + int(np.argmax(power * np.arange(1, len(power) + 1))))
