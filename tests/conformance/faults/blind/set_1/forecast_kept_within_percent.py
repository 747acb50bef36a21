"""A series that looks like a percentage near its ceiling has its forecast capped at 100."""

import numpy as np

from conformance.faults.blind.set_1.sound import extend, project, recurrence, triples

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    x = np.asarray(series, float)
    U = triples(x, window, rank)[0]
    forecast = extend(project(U, x).sum(axis=0), recurrence(U), steps)
    if x.min() >= 0 and 90 <= x.max() <= 100:
        forecast = np.minimum(forecast, 100)
    return forecast
