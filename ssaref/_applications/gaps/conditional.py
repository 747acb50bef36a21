"""Filling gaps with their conditional means: of a series, of channels and of an image."""

import math

import numpy as np

from ssaref._data.geometry import Mask, binary_scale, interpolated
from ssaref._model.seasons import Seasons
from ssaref._model.series import LONGEST, SeriesModel, require_model
from ssaref._model.window import bandwidth, complete, kernels_for, standardized
from ssaref._runtime.progress import progress_of
from ssaref._settings.settings import Settings
from ssaref.protocols import Array, Shape

_SIDE = 12  # Of an image's window, at the most.
_NEIGHBOURS = 32  # The most channels that one draws on.
_RELATED = 3.5  # The correlation that makes one a neighbour, in its standard errors.
_HELPS = 0.8  # The share of a fill's variance that they must leave, or less.
_SWEEPS = 3


def fill_channels(table: Array, window: int | None, seasons: Seasons, settings: Settings) -> Array:
    """Each column by its own model, and then with the help of the others."""
    gaps, units = np.isnan(table), np.array([binary_scale(x[~np.isnan(x)]) for x in table.T])
    window = window and max(min(window, len(table) + 1 - window, LONGEST), 2)
    require_model(settings, gaps)
    filled, scaled, scales, plans = table / units, np.empty(table.shape), [], []
    with progress_of(settings, "filling gaps", "series", len(units)) as advance:
        for j, x in enumerate(filled.T):
            model = SeriesModel(x.copy(), seasons, window)
            x[:], scaled[:, j] = model.values, model.regular + model.shifts
            scales.append(model.scale)
            if gaps[:, j].any() and len(units) > 1:
                variance = model.window.variances(gaps[:, j], gaps[:, j]).sum() * model.spread**2
                plans.append((j, model.window.window, tuple(model.periods), variance))
            advance(1)
        # A neighbour's own gaps are filled better in each sweep.
        for _ in range(_SWEEPS):
            for j, window_j, periods, alone in list(plans):
                tries = [
                    _beside_neighbours(scaled, j, gaps[:, j], window_j, periods, order)
                    for order in (0, 1)
                ]
                variance, fill = min(tries, key=lambda found: found[0])
                if variance < _HELPS * alone:
                    scaled[:, j], filled[:, j] = fill, scales[j].back(fill)
                else:
                    plans.remove((j, window_j, periods, alone))
                advance(0)
    with np.errstate(over="ignore"):
        return np.asarray(filled * units)


def _beside_neighbours(
    table: Array, j: int, gaps: Mask, window: Shape, periods: tuple[float, ...], order: int
) -> tuple[float, Array]:
    """Column j as a sum of the others and a rest that has its own model; and that fill's variance.

    The sum is fitted to the values, which suits two gauges of one signal, or with `order` 1 to the
    changes, which suits series that wander apart.
    """
    rows = np.diff(table, order, axis=0)[~np.convolve(gaps, [True] * (order + 1), "valid")]
    if (count := min(_NEIGHBOURS, len(rows) // 10)) < 1:
        return math.inf, table[:, j]
    rows -= rows.mean(axis=0)
    sizes = np.maximum(np.linalg.norm(rows, axis=0), np.finfo(float).tiny)
    rows /= sizes
    links = np.abs(rows[:, j] @ rows)
    links[j] = 0
    chosen = [k for k in np.argsort(-links)[:count] if links[k] * math.sqrt(len(rows)) > _RELATED]
    if not chosen:
        return math.inf, table[:, j]
    others = table[:, chosen] @ (np.linalg.lstsq(rows[:, chosen], rows[:, j])[0] / sizes[chosen])
    others *= sizes[j]
    rest, mean, spread = standardized(interpolated(np.where(gaps, np.nan, table[:, j] - others)))
    rest, model = complete(rest, gaps, window, kernels_for(window, periods))
    overfit = (len(rows) + len(chosen)) / (len(rows) - len(chosen))
    return model.variances(gaps, gaps).sum() * spread**2 * overfit, others + mean + spread * rest


def fill_image(image: Array, window: Shape, settings: Settings) -> Array:
    """By the model of a small window."""
    gaps = np.isnan(image)
    window = tuple(
        min(max(min(L, N + 1 - L), 2), N, _SIDE) for L, N in zip(window, image.shape, strict=True)
    )
    needed = 8 * (
        8 * image.size + int(gaps.sum()) * bandwidth(np.argwhere(gaps).T, window, gaps.shape)
    )
    settings.require_memory(
        needed, f"filling {gaps.sum():,} pixels", "give a smaller window, or a rank"
    )
    unit = binary_scale(image[~gaps])
    y, mean, spread = standardized(interpolated(image / unit))
    filled = mean + spread * complete(y, gaps, window, kernels_for(window))[0]
    with np.errstate(over="ignore"):
        return unit * (filled.clip(0) if np.nanmin(image) >= 0 else filled)
