"""When the series is the previous one moved on by a few points, the previous basis is refined by
three subspace iterations, which is too few unless the spectrum drops sharply after the rank."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, project, triples

METHOD = "decomposition"

_previous = {}


def subject(series, window, rank):
    x = np.array(series, float)
    X, shape = embed(x, window), (len(x), window, rank)
    rolled = _previous.get("shape") == shape and any(
        np.array_equal(x[:-hop], _previous["series"][hop:])
        for hop in range(1, min(17, len(x) // 4))
    )
    if rolled:
        Q = _previous["basis"]
        for _ in range(3):
            Q = np.linalg.qr(X @ np.linalg.qr(X.T @ Q)[0])[0]
        U = Q @ triples(Q.T @ X, rank)[0]
    else:
        U = triples(X, rank)[0]
    _previous.update(shape=shape, series=x, basis=U)
    return project(U, X)
