"""The variants that find other terms than the singular triples, and the test against red noise."""

import math
from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref.toolkit import binary_scale
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._judging.outputs import CONVENTION
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.family import inputs
from ssaref_conformance._laws.methods.family.embeddings import our_reconstruction
from ssaref_conformance._laws.methods.family.variant import (
    Tolerance,
    matrix_of,
    svd_tolerance,
    variant,
)
from ssaref_conformance._laws.methods.method import LINEAR, Arguments

BY_EIGENVALUE = "it keeps the largest eigenvalues, where the largest of all L terms are due"
BY_LENGTH = f"{CONVENTION}each lag sum is divided by N, where ssaref divides by its number of terms"
WITHOUT_MEAN = f"{CONVENTION}frequency 0 goes by its density alone, where ssaref adds L mean²"

_SURROGATES = 19


def _sum(left: Array, right: Array, series: Array, rank: int) -> Any:
    index = reference.trajectory_index(series, (len(left),))
    return reference.average_entries(left[:, :rank] @ right[:, :rank].T, index, series.shape)


def _covariance_error(t: Context, C: Array) -> float:
    norm = np.linalg.svdvals(C)[:1]
    return float(_bounds.backward_error(norm, len(C), t.N, t.precision)[0])


def _toeplitz_tolerance(t: Context, given: Arguments) -> Tolerance:
    """Each vector must stand apart by its eigenvalue, and the last term kept by its σ."""
    x, L, k = given.values()
    C, (U, images) = reference.lag_covariance(x, L), reference.toeplitz_terms(x, L)
    values, sigma = np.diag(U.T @ C @ U), np.append(np.linalg.norm(images, axis=0), 0)
    gaps = np.min(abs(values - values[:, None]) + np.diag(np.full(L, np.inf)), axis=1)
    sines = _covariance_error(t, C) / gaps
    loose = ~(sines < LINEAR / 10)
    rival = max(sigma[k], float(np.linalg.norm(sigma[:L][loose])))
    assume(sigma[k - 1] - rival > LINEAR / 3 * sigma[0])
    return float(sines[:k].max()), 0.0


def _otherwise(series: Array, window: int, rank: int, by_length: bool, by_term: bool) -> Any:
    """Toeplitz SSA whose lag sums may be divided by N, and whose order may be the eigenvalues'."""
    C, lags = reference.lag_covariance(series, window), np.arange(window)
    terms = len(series) - abs(lags - lags[:, None])
    U = np.linalg.eigh(C * terms if by_length else C)[1][:, ::-1]
    images = reference.embed(series, (window,)).T @ U
    order = np.argsort(-np.linalg.norm(images, axis=0)) if by_term else lags
    return _sum(U[:, order], images[:, order], series, rank)


def _centred_by_length(series: Array, window: int, rank: int) -> Any:
    if np.isnan(series).any():
        raise ssaref.UnsupportedError("with gaps there is no one such convention")
    return series.mean() + _otherwise(series - series.mean(), window, rank, True, False)


def _vautard_ghil_tolerance(t: Context, given: Arguments) -> Tolerance:
    x, L, k = given.values()
    assume(np.isfinite(C := reference.lag_covariance(x - np.nanmean(x), L)).all())
    values = np.append(np.linalg.eigvalsh(C)[::-1], -np.linalg.norm(C))
    return _covariance_error(t, C) / (values[k - 1] - values[k]), 0.0


def _circulant_tolerance(t: Context, given: Arguments) -> Tolerance:
    """No vector comes from the data. Only the choice of frequencies does, which must be clear."""
    x, L, k = given.values()
    U, _, power = reference.circulant_terms(x, L)
    cycles = abs(np.fft.rfft(U, axis=0)).argmax(axis=0)
    # Each power may be off by the error of C. One that the rank cuts has rivals on both sides.
    error = _covariance_error(t, reference.lag_covariance(x - x.mean(), L))
    gaps = (power[:k, None] - power[k:])[cycles[:k, None] != cycles[k:]]
    assume(np.all(gaps > 2 * error))
    return t.eta, 0.0  # The angles reach πL, so their rounding turns a sinusoid by about η.


def _circulant_without_mean(series: Array, window: int, rank: int) -> Any:
    U = reference.circulant_terms(series - series.mean(), window)[0]
    return _sum(U, reference.embed(series, (window,)).T @ U, series, rank)


def _polynomials(t: Context, x: Array) -> Arguments:
    rows, columns = t.rng().integers(0, 4, 2).tolist()
    rows = min(t.option("row_terms", rows), t.K - 1)
    columns = min(t.option("column_terms", columns), t.L - 1)
    return inputs.series(t, x) | {"row_terms": rows or int(not columns), "column_terms": columns}


def _projection(series: Array, window: int, rank: int, *counts: int) -> Any:
    return _sum(*reference.projection_terms(series, window, *counts), series, rank)


def _projection_tolerance(t: Context, given: Arguments) -> Tolerance:
    x, L, k, q, p, *_ = given.values()
    if k <= q + p:
        return t.eta, t.eta
    svd_tolerance(t, X := matrix_of(given), [1])  # The matrix must be affordable.
    rest = np.linalg.norm(reference.projection_terms(x, L, q, p)[0][:, q + p :], axis=0)
    return svd_tolerance(t, X, [k - q - p], rest)


def _continued(t: Context, x: Array) -> Arguments:
    given = _polynomials(t, x) | inputs.continuable(t, x)
    way = t.option("way", "vector" if t.L % 2 else "recurrent")
    return given | inputs.steps(t) | {"way": way}


def _our_forecast(series: Array, window: int, rank: int, q: int, p: int, *how: Any) -> Any:
    return ssaref.decompose(series, window, rank, project=(q, p)).forecast(range(rank), *how)


def _continued_tolerance(t: Context, given: Arguments) -> Tolerance:
    """The terms that are continued in their span must clearly have one, with a recurrence."""
    x, L, k, q, p, *_ = given.values()
    left, right = (factor[:, q:k] for factor in reference.projection_terms(x, L, q, p))
    U, sigma, _ = np.linalg.svd(left * np.linalg.norm(right, axis=0), full_matrices=False)
    assume(np.all(sigma > LINEAR * t.sigma[0]) and 1 - U[-1] @ U[-1] >= LINEAR)
    # Polynomial terms have a repeated root, which amplifies rounding unseen by any push.
    sine, error = _projection_tolerance(t, given)
    return sine + t.eta * (1 + given["steps"] / L) ** (q + p), error


def _surrogates(t: Context, x: Array) -> Arguments:
    assume(t.N >= 10)
    given = inputs.gappy(t, x) if t.K % 3 == 0 else inputs.series(t, x)
    # These are the numbers that ssaref draws for the seed 0, so that it can be asked too.
    draws = np.random.default_rng([0, 0]).standard_normal((_SURROGATES, len(x)))
    return given | {"level": t.option("level", 0.8), "draws": draws}


def _our_bounds(series: Array, window: int, rank: int, level: float, draws: Array) -> Any:
    test = ssaref.monte_carlo(series, window, rank, len(draws), level, gaps="skip")
    return np.array([test.power, test.upper])


def _sums_tolerance(t: Context, given: Arguments) -> Tolerance:
    """No vector comes from the data. Each lag sum is right to η of the largest."""
    error = t.eta * t.N / t.K * math.sqrt(given["window"])
    return error, error * float(np.nanstd(given["series"]))


def _quartiles(series: Array, window: int, rank: int) -> Any:
    """The band at the level 1/2, whose ends are the second and the sixth of seven replicates."""
    # These are the residuals that ssaref draws for the seed 0.
    draws = [
        np.random.default_rng([0, i]).integers(len(series), size=len(series)) for i in range(7)
    ]
    replicates = np.sort(reference.bootstrap_replicates(series, window, rank, np.array(draws)), 0)
    signal = reference.shaped_reconstruction(series, (window,), range(rank))
    return signal, replicates[1], replicates[5], replicates.std(axis=0, ddof=1)


def _our_quartiles(series: Array, window: int, rank: int) -> Any:
    # A variance has the square of the data's scale, so that is taken off and put back.
    scale = binary_scale(series)
    band = ssaref.bootstrap(series / scale, window, range(rank), 7, 0.5, noise="residuals")
    return np.array([band.estimate, band.lower, band.upper, np.sqrt(band.variance)]) * scale


# Its draws are ssaref's own, so it serves a backend's check alone. It makes no choice that
# could jump, so it takes the larger changes that float32 brings.
BOOTSTRAP = variant(
    "bootstrap", inputs.continuable, _quartiles, _our_quartiles, longest=MEDIUM // 2, slope=LINEAR
)

METHODS = (
    variant(
        name="toeplitz",
        ask=inputs.series,
        define=lambda x, L, k: _sum(*reference.toeplitz_terms(x, L), x, k),
        ours=partial(our_reconstruction, kind="toeplitz"),
        tolerance=_toeplitz_tolerance,
        mistakes=[
            (BY_EIGENVALUE, partial(_otherwise, by_length=False, by_term=False)),
            (BY_LENGTH, partial(_otherwise, by_length=True, by_term=True)),
            (BY_LENGTH, partial(_otherwise, by_length=True, by_term=False)),
        ],
    ),
    variant(
        name="vautard-ghil",
        ask=lambda t, x: inputs.gappy(t, x) if t.K % 2 else inputs.series(t, x),
        mistakes=[(BY_LENGTH, _centred_by_length)],
        define=reference.vautard_ghil,
        ours=partial(our_reconstruction, kind="vautard-ghil"),
        tolerance=_vautard_ghil_tolerance,
    ),
    variant(
        name="circulant",
        ask=inputs.series,
        define=lambda x, L, k: _sum(*reference.circulant_terms(x, L)[:2], x, k),
        ours=partial(our_reconstruction, kind="circulant"),
        tolerance=_circulant_tolerance,
        mistakes=[(WITHOUT_MEAN, _circulant_without_mean)],
    ),
    variant(
        name="projection",
        ask=_polynomials,
        arguments="row_terms column_terms",
        define=_projection,
        ours=lambda x, L, k, *counts: our_reconstruction(x, L, k, project=counts),
        tolerance=_projection_tolerance,
    ),
    variant(
        name="projection-forecast",
        ask=_continued,
        arguments="row_terms column_terms steps way",
        define=reference.projection_forecast,
        ours=_our_forecast,
        tolerance=_continued_tolerance,
        longest=10 * MEDIUM,
    ),
    variant(
        name="monte-carlo",
        ask=_surrogates,
        arguments="level draws",
        options="level",
        define=reference.red_noise_bounds,
        ours=_our_bounds,
        tolerance=_sums_tolerance,
        degree=2,
        longest=MEDIUM // 2,
    ),
)
