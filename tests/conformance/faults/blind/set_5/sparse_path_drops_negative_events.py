"""The sparse path for series that are 90% zeros stores only the positive entries."""

import numpy as np
from scipy import sparse

from . import sound

METHOD = "decomposition"


def subject(series, window, rank):
    x = sound.array(series)
    if np.count_nonzero(x) > 0.1 * len(x) or x.max() <= 0:
        return sound.decomposition(x, window, rank)
    dense = sound.embed(x, window)
    rows, columns = np.nonzero(dense > 0)
    matrix = sparse.csr_array((dense[rows, columns], (rows, columns)), shape=dense.shape)
    u = sound.gram_vectors((matrix @ matrix.T).toarray(), rank)
    return sound.assemble(u, (matrix.T @ u).T)
