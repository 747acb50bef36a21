"""A record whose second half is far louder or quieter than its first is levelled before the SVD, as
if the amplifier had changed range, and the gain is put back afterwards."""

import numpy as np

from conformance.faults.blind.set_1.sound import decompose

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    gain = np.ones(len(x))
    if len(x) >= 64:
        rough = np.abs(np.diff(x))
        early, late = np.array_split(rough, 2)
        a, b = np.median(early), np.median(late)
        steady = all(np.percentile(half, 90) < 5 * level for half, level in ((early, a), (late, b)))
        if steady and min(a, b) > 0 and max(a, b) > 8 * min(a, b):
            gain[len(early) :] = b / a
    return decompose(x / gain, window, rank) * gain
