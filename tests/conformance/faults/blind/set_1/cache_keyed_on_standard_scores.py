"""History: the basis is cached under the standardized series, so the same data with another offset
(Celsius, then kelvin) get the earlier basis."""

from collections import OrderedDict

import numpy as np

from conformance.faults.blind.set_1.sound import project, triples

METHOD = "decomposition"

_bases = OrderedDict()


def subject(series, window, rank):
    x = np.asarray(series, float)
    spread = x.std()
    if spread <= 1e-9 * np.abs(x).max():
        return project(triples(x, window, rank)[0], x)
    scores = np.rint((x - x.mean()) / spread * 1e5).astype(np.int64)
    key = scores.tobytes(), window, rank
    if key not in _bases:
        _bases[key] = triples(x, window, rank)[0]
        if len(_bases) > 4:
            _bases.popitem(last=False)
    return project(_bases[key], x)
