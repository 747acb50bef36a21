"""`outliers`: the points that the automatic methods set aside."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ssaref._applications.forecasting.series import Period, read_series
from ssaref._data.geometry import binary_scale
from ssaref._model.series import SeriesModel, require_model
from ssaref._runtime.threads import serial_blas
from ssaref._settings.settings import resolve


def outliers(data: Any, period: Period = None, *, dim: Hashable = None) -> Any:
    """Mark the points that lie far from what the rest of the series implies.

    The series' model, fitted without such a point, expects a value that is six times the noise away
    from it. Up to 32 in a row are found, away from the ends. The edge of a lasting step is no
    outlier, and nor is a peak that comes again each season.

    Parameters
    ----------
    data : array-like, Series, DataFrame, DataArray or tensor
        Evenly spaced points. Each column is judged on its own. One of fewer than 8 points has no
        outliers, and a gap is never one.
    period : float or list of float, optional
        The length of a season in steps, in place of those that the dates offer.
    dim : str, optional
        The time dimension of a DataArray, as for `decompose`.

    Returns
    -------
    Booleans, in the shape and kind of the data.

    Examples
    --------
    >>> x = 100 + 10 * np.sin(2 * np.pi * np.arange(120) / 12)
    >>> x[[60, 119]] = 0
    >>> np.flatnonzero(outliers(x))
    array([ 60, 119])
    """
    values, kind, seasons = read_series(data, period, dim, gaps=True)
    table, marks = values.reshape(len(values), -1), np.zeros(values.shape, bool)
    require_model(resolve({})[0], np.isnan(table))
    with serial_blas():
        for x, found in zip(table.T, marks.reshape(table.shape).T, strict=True):
            if (known := x[~np.isnan(x)]).size > 2:
                found[:] = SeriesModel(x / binary_scale(known), seasons).outliers
    return kind.like(marks)
