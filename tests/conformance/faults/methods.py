"""Wrong methods, each with the law that it breaks."""

import numpy as np

from conformance import right_methods as right
from conformance.faults.marking import fault
from conformance.right_implementations import plain
from ssaref_conformance._laws.methods import forecasts, gaps, separation

LAW, RECURRENT = "method.definition", "recurrent-forecast"


@fault(LAW, forecasts.ORIGINAL, method=RECURRENT)
def continues_the_data(series, window, rank, steps):
    U = right.leading(series, window, rank)[0]
    return right.continued(series, right.coefficients(U), steps)


@fault(LAW, forecasts.BACKWARDS, method=RECURRENT)
def coefficients_in_reverse(series, window, rank, steps):
    U, components = right.leading(series, window, rank)
    return right.continued(components.sum(axis=0), right.coefficients(U)[::-1], steps)


@fault(LAW, forecasts.NO_VERTICALITY, method=RECURRENT)
def forgets_the_verticality(series, window, rank, steps):
    U, components = right.leading(series, window, rank)
    return right.continued(components.sum(axis=0), U[:-1] @ U[-1], steps)


@fault(LAW, forecasts.LATE, method=RECURRENT)
def skips_a_step(series, window, rank, steps):
    return right.recurrent_forecast(series, window, rank, steps + 1)[1:]


@fault(LAW, method=RECURRENT)
def last_step_off_by_a_thousandth(series, window, rank, steps):
    forecast = right.recurrent_forecast(series, window, rank, steps)
    forecast[-1] *= 1 + 1e-3 * (steps > window)
    return forecast


@fault(LAW, forecasts.RECURRENT, method="vector-forecast")
def recurrent_for_vector(series, window, rank, steps):
    return right.recurrent_forecast(series, window, rank, steps)


@fault(LAW, forecasts.INVERSE, method="esprit")
def shifts_backwards(series, window, rank):
    U = right.leading(series, window, rank)[0]
    return np.linalg.eigvals(np.linalg.pinv(U[1:]) @ U[:-1])


@fault(LAW, method="esprit")
def puts_the_roots_on_the_circle(series, window, rank):
    return np.exp(1j * np.angle(right.esprit(series, window, rank)))


@fault(LAW, separation.ABSOLUTE, method="wcorr")
def drops_the_signs(series, window, rank):
    return abs(right.wcorr(series, window, rank))


@fault(LAW, separation.PEARSON, method="wcorr")
def plain_correlation(series, window, rank):
    return np.nan_to_num(np.corrcoef(plain(series, window, rank)))


@fault(LAW, separation.COMPLEMENT, method="hmatrix")
def share_inside(series, window, rank, base, test):
    return 1 - np.array(right.hmatrix(series, window, rank, base, test))


@fault(LAW, method="hmatrix")
def first_base_for_all(series, window, rank, base, test):
    rows = right.hmatrix(series, window, rank, base, test)
    return [rows[0]] * len(rows)


@fault(LAW, gaps.SMOOTHED, method="fill-gaps")
def smooths_the_known_points(series, window, rank):
    return plain(right.fill_gaps(series, window, rank), window, rank).sum(axis=0)


@fault(LAW, method="fill-gaps")
def stops_after_three_iterations(series, window, rank):
    return right.fill_gaps(series, window, rank, iterations=3)


@fault("method.form", method=RECURRENT)
def returns_the_series_too(series, window, rank, steps):
    return np.append(series, right.recurrent_forecast(series, window, rank, steps))


@fault("method.input-unchanged", method="fill-gaps")
def fills_the_callers_array(series, window, rank):
    series[:] = right.fill_gaps(series, window, rank)
    return series


_LAST = {}


@fault("method.sequence", method=RECURRENT)
def keeps_the_recurrence_of_an_array(series, window, rank, steps):
    U, components = right.leading(series, window, rank)
    if _LAST.get("array") is not series or _LAST["sizes"] != (window, rank):
        _LAST.update(array=series, sizes=(window, rank), R=right.coefficients(U))
    return right.continued(components.sum(axis=0), _LAST["R"], steps)
