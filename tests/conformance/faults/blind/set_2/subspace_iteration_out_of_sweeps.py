"""Subspace iteration returns silently after 400 sweeps, too few for the plateau of singular
values that a frequency sweep has."""

import numpy as np

from conformance.faults.blind.set_2.sound import embed, project, short_side

METHOD = "decomposition"


def subject(series, window, rank):
    X = embed(series, short_side(series, window))
    C = X @ X.T
    width = min(len(C), 2 * rank + 12)
    image = C @ np.random.default_rng(0).standard_normal((len(C), width))
    for _ in range(400):
        Q = np.linalg.qr(image)[0]
        image = C @ Q
        values, W = np.linalg.eigh(Q.T @ image)
        values, W = values[::-1][:rank], W[:, ::-1][:, :rank]
        if np.linalg.norm(image @ W - Q @ W * values) <= 1e-14 * values[0]:
            break
    return project(X, Q @ W)
