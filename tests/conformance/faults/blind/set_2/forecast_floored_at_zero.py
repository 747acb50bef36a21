"""A series with no negative value is taken for demand, and its forecast is floored at zero,
which is wrong when a falling trend runs through zero."""

import numpy as np

from conformance.faults.blind.set_2.sound import hankelize, triples

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = np.asarray(series, float)
    U, sigma, V = triples(x, window, rank)
    weights = U[:-1] @ U[-1] / (1 - U[-1] @ U[-1])
    signal = hankelize(U * sigma, V).sum(axis=0)
    points = np.append(signal[1 - window :], np.zeros(steps))
    for n in range(steps):
        points[n + window - 1] = weights @ points[n : n + window - 1]
    forecast = points[window - 1 :]
    return np.maximum(forecast, 0.0) if x.min() >= 0 else forecast
