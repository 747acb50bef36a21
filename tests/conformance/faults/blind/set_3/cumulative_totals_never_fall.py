"""A series that never falls is taken for a running total, and its forecast is not let fall either.
That is wrong for a curve that is levelling off or about to turn."""

import numpy as np

from conformance.faults.blind.set_3.sound import basis, reconstruct, recur

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    U = basis(series, window, rank)
    weights = U[:-1] @ U[-1] / (1 - U[-1] @ U[-1])
    forecast = recur(weights, reconstruct(series, window, rank), steps)
    if np.all(np.diff(series) >= 0):
        forecast = np.maximum.accumulate(forecast)
    return forecast
