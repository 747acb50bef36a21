"""Points over 25 interquartile ranges from the median are pulled in before the basis is fitted."""

import numpy as np

from conformance.faults.blind.set_1.sound import project, short_side, triples

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    low, middle, high = np.percentile(x, [25, 50, 75])
    fence = 25 * (high - low)
    tame = np.clip(x, middle - fence, middle + fence) if fence > 0 and len(x) > 30 else x
    return project(triples(tame, short_side(x, window), rank)[0], x)
