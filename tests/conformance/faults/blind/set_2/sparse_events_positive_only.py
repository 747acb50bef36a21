"""The path for series that are mostly zero was written for counts, and leaves negative events
out of the lag products."""

import numpy as np
from scipy import sparse

from conformance.faults.blind.set_2.sound import (
    components,
    embed,
    leading_eigenvectors,
    project,
    short_side,
)

METHOD = "decomposition"


def subject(series, window, rank):
    x = np.asarray(series, float)
    if np.count_nonzero(x) > 0.1 * len(x):
        return components(x, window, rank)
    X = embed(x, short_side(x, window))
    rows, columns = np.nonzero(X > 0)
    events = sparse.csr_array((X[rows, columns], (rows, columns)), shape=X.shape)
    return project(X, leading_eigenvectors((events @ events.T).toarray(), rank))
