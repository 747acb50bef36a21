"""Block power iteration orthogonalises only every sixth product, so weak components drown when
a level or trend is some hundreds of times stronger."""

import numpy as np

from conformance.faults.blind.set_2.sound import embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    C = X @ X.T
    C /= np.trace(C) or 1.0
    width = min(len(C), rank + 10)
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((len(C), width)))[0]
    for _ in range(150):
        for _ in range(6):
            Q = C @ Q
        Q = np.linalg.qr(Q)[0]
        values, W = np.linalg.eigh(Q.T @ C @ Q)
        Q = Q @ W[:, ::-1]
        U = Q[:, :rank]
        if np.linalg.norm(C @ U - U * values[::-1][:rank]) < 1e-14 * values[-1]:
            break
    return project(X, U)
