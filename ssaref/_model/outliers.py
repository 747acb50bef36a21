"""The outliers that matter to a spectrum, and how to name them."""

import numpy as np

from ssaref._data.geometry import Mask, binary_scale
from ssaref._data.kinds import Kind
from ssaref._model.seasons import Seasons
from ssaref._model.series import SeriesModel, require_model
from ssaref._settings.settings import Settings
from ssaref._text import count, listing
from ssaref.protocols import Array

_SAMPLE = 2000  # Points that show the usual size of the noise.


def loud_outliers(values: Array, settings: Settings, remedy: str) -> Array:
    """How far each outlier is off, in the channels where they outweigh the noise. Elsewhere 0.

    Fainter ones hardly move the spectrum, and a quick look spares most series the model.
    """
    misses = np.zeros(values.shape)
    for x, found in zip(*(a.reshape(len(a), -1).T for a in (values, misses)), strict=True):
        scale = binary_scale(x)
        bends = np.diff(y := np.divide(x, scale, dtype=np.float64), 2)
        power = bends @ bends / (len(bends) or 1)
        # Four in five normal values lie within 1.28 standard deviations.
        sample = bends[:: len(bends) // _SAMPLE + 1]
        if power and power > 2 * np.quantile(sample**2, 0.8) / 1.28**2:
            require_model(settings, np.isnan(y), remedy)
            cleaned = SeriesModel(y, Seasons()).values
            if power > 2 * np.mean(np.diff(cleaned, 2) ** 2):
                found[:] = (y - cleaned) * scale
    return misses


def describe(marks: Mask, kind: Kind, start: int = 0) -> str:
    """Count some outliers, and name the first few. `start` is the position of the first row."""
    places = np.argwhere(marks)
    places[:, 0] += start
    named = [kind.locate(tuple(place)) for place in places[:3].tolist()]
    return f"{count(len(places), 'outlier')} at {listing(named, len(places), 3)}"
