"""A stretch between gaps is used only if it is longer than the window, so one that holds exactly
one window is left out."""

import numpy as np

from conformance.faults.blind.set_3.sound import embed, project, runs, triples

METHOD = "skip-gaps"


def subject(series, window, rank):
    x = np.asarray(series, float)
    stretches = [slice(a, b) for a, b in runs(~np.isnan(x)) if b - a > window]
    blocks = [embed(x[stretch], window) for stretch in stretches]
    U = triples(np.hstack(blocks), rank)[0]
    result = np.full(len(x), np.nan)
    for stretch, block in zip(stretches, blocks, strict=False):
        result[stretch] = project(U, block).sum(axis=0)
    return result
