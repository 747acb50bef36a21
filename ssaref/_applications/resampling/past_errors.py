"""The band of a textbook forecast, from the errors that it makes on the later part of the data."""

from contextlib import suppress

import numpy as np

from ssaref._applications.resampling.replicates import Continuation
from ssaref._core.factorization import Factorization, truncated_svd
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import binary_scale
from ssaref._model.band import half_widths
from ssaref._model.scale import Power
from ssaref._runtime.progress import progress_of
from ssaref._settings.parts import Parts
from ssaref.errors import InputError
from ssaref.protocols import Array

_ORIGINS = 40  # At the most.
_REACH = 8  # In units of the data's size.


def past_widths(
    whole: Factorization,
    due: Array,
    estimate: Array,
    group: list[int],
    forecast: Continuation,
    level: float,
    most: int,
    parts: Parts,
) -> tuple[Array, Array, int]:
    """Half of the band, and the variance that it stands for; and how many origins they rest on."""
    from scipy.special import ndtri

    (N, *shape), (L, *sides), rank = whole.values.shape, whole.embedding.window, max(group) + 1
    span, scale = max(N // 3, 1), binary_scale(whole.values)
    origins = np.linspace(N - span, N - 1, min(span, most, _ORIGINS)).round().astype(int).tolist()
    tried, errors = min(forecast.steps, span), {}
    due = np.concatenate([due / scale, np.full((tried, *shape), np.nan)])
    with progress_of(parts.settings, "Trying the forecast", "origins", len(origins)) as advance:
        for origin in origins:
            # Neither side of the matrix gets shorter than it must.
            window = min(L, max(origin - (N - L), (origin + 1) // 2))
            embedding = Embedding((origin, *shape), (window, *sides))
            if rank < window and rank <= embedding.size[1]:
                with suppress(InputError):  # There may be no recurrence.
                    past = truncated_svd(whole.values[:origin], embedding, rank, parts)
                    points = past.forecast(group, tried, forecast.method)
                    errors[origin] = due[origin : origin + tried] - points / scale
            advance(1)
    if len(errors) < 2:
        raise InputError(
            f"{N} points are too few to try this forecast on their own past: choose fewer "
            'components, or give noise="residuals" for a band that takes the signal as it is',
            argument="noise",
        )
    table, span = np.reshape([*errors.values()], (len(errors), tried, -1)), N - min(errors)
    for each, x in zip(table.T, whole.values.reshape(N, -1).T / scale, strict=True):
        each *= _growth(x.astype(float), [*errors], max(span // 2, 1))
    widths = [half_widths(each.T, span, forecast.steps, level, 1) for each in table.T]
    halves = scale * np.transpose(widths).reshape(-1, *shape).astype(whole.values.dtype)
    with np.errstate(over="ignore"):
        # A forecast that runs away, as none of those did, is in doubt by as much.
        halves += np.maximum(np.abs(estimate) - _REACH * scale, 0)
        return halves, np.square(halves / float(ndtri((1 + level) / 2))), len(errors)


def _growth(x: Array, origins: list[int], reach: int) -> Array:
    """How much the noise has grown with the level since each origin, by the series' own scale."""
    scale = Power.of(x, 1)
    if scale.middle is None:
        return np.ones(len(origins))
    means = [x[max(stop - reach, 0) : stop].mean() for stop in [*origins, len(x)]]
    levels = np.add(means, scale.shift)
    return np.asarray((levels[-1] / levels[:-1]) ** (1 - scale.power))
