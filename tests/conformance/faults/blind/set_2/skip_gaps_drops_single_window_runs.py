"""A run of known points between gaps is left out if it is exactly one window long."""

import numpy as np

from conformance.faults.blind.set_2.sound import dense_triples, embed, project

METHOD = "skip-gaps"


def subject(series, window, rank):
    x = np.asarray(series, float)
    edges = np.flatnonzero(np.diff(~np.isnan(x), prepend=False, append=False))
    runs = [(start, stop) for start, stop in edges.reshape(-1, 2) if stop - start > window]
    blocks = [embed(x[start:stop], window) for start, stop in runs]
    U = dense_triples(np.hstack(blocks), rank)[0]
    out = np.full(len(x), np.nan)
    for (start, stop), block in zip(runs, blocks, strict=False):
        out[start:stop] = project(block, U).sum(axis=0)
    return out
