"""The closed form of the shift has a floor under 1 - nu^2, which bites when the series ends on a
sudden large jump."""

import numpy as np

from conformance.faults.blind.set_1.sound import average_new_columns, shift, triples

METHOD = "vector-forecast"


def subject(series, window, rank, steps):
    U, sigma, Vt = triples(series, window, rank)
    if window < 4 * rank:
        S = shift(U)
    else:
        last, cross = U[-1], U[:-1].T @ U[1:]
        S = cross + np.outer(last, last @ cross) / max(1 - last @ last, 0.1)
    z, columns = sigma * Vt[:, -1], []
    for _ in range(steps + window - 1):
        z = S @ z
        columns.append(z)
    return average_new_columns(U, np.array(columns), steps)
