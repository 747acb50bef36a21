"""Change points: the peaks of the diagonal detection function, placed to the point and tested."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssaref._applications.changes.heterogeneity import Index
from ssaref._applications.changes.significance import Significance
from ssaref._data.geometry import binary_scale
from ssaref.protocols import Array

_PASSES = 5  # The place settles in two or three.
_SPARE = 5  # Peaks that may prove to be noise, before the search ends.


@dataclass(frozen=True)
class ChangePoint:
    """A likely change of structure.

    Attributes
    ----------
    position : int
        The first point of the new structure, counted from 0.
    label
        That point's date or other label in a pandas index; otherwise the position.
    score : float
        The peak of the diagonal detection function beside it, in [0, 1].
    p_value : float
        The chance, at most, that a steady series differs as much across any of its points.
    """

    position: int
    label: Any
    score: float
    p_value: float = math.nan


def find_changes(
    series: Array, scores: Array, index: Index, count: int, level: float
) -> list[tuple[int, float, float]]:
    """Positions, scores and p-values. ``scores[i]`` is for a test stretch from i + base."""
    B, T = index.base, index.test
    rounding = 4096 * np.finfo(series.dtype).eps
    # The slope of a higher peak, which may be left over below, is no peak itself.
    edged = np.pad(scores, 1)
    is_open = (scores > rounding) & (scores >= edged[:-2]) & (scores >= edged[2:])
    test = Significance(series, index)
    found: list[tuple[int, float, float]] = []
    spare = _SPARE
    while len(found) < count and spare and is_open.any():
        peak = int(np.argmax(np.where(is_open, scores, -1)))
        position = peak + B
        for _ in range(_PASSES):
            position, before = _best_cut(series, position, peak + B, index), position
            if position == before:
                break
        # A change raises the function wherever it lies in the base or the test stretch.
        is_open[max(0, position - B - T) : position + 1] = False
        is_open[max(0, peak - index.window) : peak + index.window] = False
        others = [other for other, *_ in found]
        if all(abs(position - other) >= index.window for other in others):
            start = max(0, position - B, *(other for other in others if other < position))
            stop = min(position + T, len(series), *(other for other in others if other > position))
            position, chance = test.at(start, position, stop)
            if chance <= 1 - level or not level:
                found.append((position, float(scores[peak]), chance))
            else:
                spare -= 1
    return found


def _best_cut(series: Array, guess: int, peak: int, index: Index) -> int:
    """The cut near a peak at which the structures on both sides of `guess` fit best.

    A point before the cut is scored by the lagged vector that ends on it, and a point after by the
    one that starts on it, so that at the true cut no vector mixes the two. A score is the
    Gaussian loss d / s + log s of the squared distance d, where s is its mean in the base.
    """
    N, B, L = len(series), index.base, index.window
    lowest, highest = max(peak - B + L, L - 1), min(peak + index.test, N - L + 1)
    starts = (max(guess - B, 0), min(guess, N - B))
    begin, end = min(starts[0], lowest - L + 1), max(starts[1] + B, highest + L - 1)
    nearby = series[begin:end] / binary_scale(series[begin:end])
    U = np.concatenate([index.subspaces(series[start : start + B]) for start in starts])
    inside, whole = index.projections(U, nearby)
    distances = np.maximum(whole - inside, 0) + 4096 * np.finfo(series.dtype).eps * (
        whole.max() or 1
    )
    losses = []
    for d, start, lag in zip(distances, starts, (L - 1, 0), strict=True):
        usual = d[start - begin : start - begin + B - L + 1].mean()
        losses.append(d[lowest - lag - begin : highest - lag - begin] / usual + np.log(usual))
    total = np.append(0, np.cumsum(losses[0])) + np.append(np.cumsum(losses[1][::-1])[::-1], 0)
    return lowest + int(np.argmin(total))
