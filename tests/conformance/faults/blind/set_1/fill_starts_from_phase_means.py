"""The first guess is the mean of the known points at the same place in a weekly cycle, which does
not exist when the same weekday is always missing."""

import numpy as np

from conformance.faults.blind.set_1.sound import settle

METHOD = "fill-gaps"


def subject(series, window, rank):
    x = np.asarray(series, float)
    gaps = np.isnan(x)
    period = 7 if len(x) >= 70 else 1
    phase = np.arange(len(x)) % period
    totals = np.bincount(phase[~gaps], x[~gaps], period)
    with np.errstate(invalid="ignore"):
        means = totals / np.bincount(phase[~gaps], minlength=period)
    return settle(np.where(gaps, means[phase], x), gaps, window, rank)
