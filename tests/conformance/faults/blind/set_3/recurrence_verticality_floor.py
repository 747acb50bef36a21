"""The divisor of the recurrence is floored at 0.05, which shrinks the forecast when the subspace
is nearly vertical, as after a sharp rise at the end of the series."""

from conformance.faults.blind.set_3.sound import basis, reconstruct, recur

METHOD = "recurrent-forecast"


def subject(series, window, rank, steps):
    U = basis(series, window, rank)
    weights = U[:-1] @ U[-1] / max(1 - U[-1] @ U[-1], 0.05)
    return recur(weights, reconstruct(series, window, rank), steps)
