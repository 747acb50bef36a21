"""The variants that find other terms than the singular triples, and the test against red noise."""

import math
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.family import inputs
from ssaref_conformance._laws.methods.family.variant import (
    NO_GAP,
    Slack,
    Variant,
    matrix_of,
    svd_slack,
)
from ssaref_conformance._laws.methods.method import LINEAR, Arguments
from ssaref_conformance._trials.trial import Trial

BY_EIGENVALUE = "it keeps the largest eigenvalues, where the largest of all L terms are due"

_SURROGATES = 19


def _sum(left: Array, right: Array, series: Array, rank: int) -> Any:
    index = reference.trajectory_index(series, (len(left),))
    return reference.average_entries(left[:, :rank] @ right[:, :rank].T, index, series.shape)


def _reconstruct(series: Array, window: int, rank: int, **options: Any) -> Any:
    return ssaref.decompose(series, window, rank, **options).reconstruct(range(rank))


def _covariance_error(t: Trial, C: Array) -> float:
    norm = np.linalg.svdvals(C)[:1]
    precision = t.eps, t.level, t.limits.tolerance, t.case.rank
    return float(_bounds.backward_error(norm, len(C), t.case.data.size, *precision)[0])


def _toeplitz_slack(t: Trial, given: Arguments) -> Slack:
    """Each vector must stand apart by its eigenvalue, and the last term kept by its σ."""
    x, L, k = given.values()
    C, (U, images) = reference.lag_covariance(x, L), reference.toeplitz_terms(x, L)
    values, sigma = np.diag(U.T @ C @ U), np.append(np.linalg.norm(images, axis=0), 0)
    gaps = np.min(abs(values - values[:, None]) + np.diag(np.full(L, np.inf)), axis=1)
    sines = _covariance_error(t, C) / gaps
    loose = ~(sines < LINEAR / 10)
    rival = max(sigma[k], float(np.linalg.norm(sigma[:L][loose])))
    if not sigma[k - 1] - rival > LINEAR / 3 * sigma[0]:
        return NO_GAP
    return float(sines[:k].max()), 0.0


def _by_eigenvalue(series: Array, window: int, rank: int) -> Any:
    U = np.linalg.eigh(reference.lag_covariance(series, window))[1][:, ::-1]
    return _sum(U, reference.embed(series, (window,)).T @ U, series, rank)


def _vautard_ghil_slack(t: Trial, given: Arguments) -> Slack:
    x, L, k = given.values()
    if not np.isfinite(C := reference.lag_covariance(x - np.nanmean(x), L)).all():
        return NO_GAP
    values = np.append(np.linalg.eigvalsh(C)[::-1], -np.linalg.norm(C))
    return _covariance_error(t, C) / (values[k - 1] - values[k]), 0.0


def _polynomials(t: Trial, x: Array) -> Arguments:
    rows, columns = (
        min(int(n), side - 1) for n, side in zip(t.rng().integers(0, 4, 2), (t.K, t.L), strict=True)
    )
    return inputs.series(t, x) | {"row_terms": rows or int(not columns), "column_terms": columns}


def _projection(series: Array, window: int, rank: int, *counts: int) -> Any:
    return _sum(*reference.projection_terms(series, window, *counts), series, rank)


def _projection_slack(t: Trial, given: Arguments) -> Slack:
    x, L, k, q, p, *_ = given.values()
    if k <= q + p:
        return t.eta, t.eta
    if (slack := svd_slack(t, X := matrix_of(given), [1])) is NO_GAP:
        return slack
    rest = np.linalg.norm(reference.projection_terms(x, L, q, p)[0][:, q + p :], axis=0)
    return svd_slack(t, X, [k - q - p], rest)


def _continued(t: Trial, x: Array) -> Arguments:
    given = _polynomials(t, x) | inputs.continuable(t, x)
    return given | {"steps": 1 + t.K % 7, "way": "vector" if t.L % 2 else "recurrent"}


def _our_forecast(series: Array, window: int, rank: int, q: int, p: int, *how: Any) -> Any:
    return ssaref.decompose(series, window, rank, project=(q, p)).forecast(range(rank), *how)


def _continued_slack(t: Trial, given: Arguments) -> Slack:
    """The terms that are continued in their span must clearly have one, with a recurrence."""
    x, L, k, q, p, *_ = given.values()
    left, right = (factor[:, q:k] for factor in reference.projection_terms(x, L, q, p))
    U, sigma, _ = np.linalg.svd(left * np.linalg.norm(right, axis=0), full_matrices=False)
    if np.any(sigma <= LINEAR * t.oracle.sigma[0]) or 1 - U[-1] @ U[-1] < LINEAR:
        return NO_GAP
    return _projection_slack(t, given)


def _surrogates(t: Trial, x: Array) -> Arguments | None:
    given = inputs.gappy(t, x) if t.K % 3 == 0 else inputs.series(t, x)
    # These are the numbers that ssaref draws for the seed 0, so that it can be asked too.
    draws = np.random.default_rng([0, 0]).standard_normal((_SURROGATES, len(x)))
    return given | {"level": 0.8, "draws": draws} if len(x) >= 10 else None


def _our_bounds(series: Array, window: int, rank: int, level: float, draws: Array) -> Any:
    test = ssaref.monte_carlo(series, window, rank, len(draws), level, gaps="skip")
    return np.array([test.power, test.upper])


def _sums_slack(t: Trial, given: Arguments) -> Slack:
    """No vector comes from the data. Each lag sum is right to η of the largest."""
    error = t.eta * t.case.data.size / t.K * math.sqrt(given["window"])
    return error, error * float(np.nanstd(given["series"]))


VARIANTS = (
    Variant(
        name="toeplitz",
        ask=inputs.series,
        define=lambda x, L, k: _sum(*reference.toeplitz_terms(x, L), x, k),
        ours=lambda *given: _reconstruct(*given, kind="toeplitz"),
        slack=_toeplitz_slack,
        mistakes={BY_EIGENVALUE: _by_eigenvalue},
    ),
    Variant(
        name="vautard-ghil",
        ask=lambda t, x: inputs.gappy(t, x) if t.K % 2 else inputs.series(t, x),
        define=reference.vautard_ghil,
        ours=lambda *given: _reconstruct(*given, kind="vautard-ghil", gaps="skip"),
        slack=_vautard_ghil_slack,
    ),
    Variant(
        name="projection",
        ask=_polynomials,
        arguments="row_terms column_terms",
        define=_projection,
        ours=lambda x, L, k, *counts: _reconstruct(x, L, k, project=counts),
        slack=_projection_slack,
    ),
    Variant(
        name="projection-forecast",
        ask=_continued,
        arguments="row_terms column_terms steps way",
        define=reference.projection_forecast,
        ours=_our_forecast,
        slack=_continued_slack,
        longest=10 * MEDIUM,
    ),
    Variant(
        name="monte-carlo",
        ask=_surrogates,
        arguments="level draws",
        define=reference.red_noise_bounds,
        ours=_our_bounds,
        slack=_sums_slack,
        degree=2,
        longest=MEDIUM // 2,
    ),
)
