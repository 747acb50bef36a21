"""``rank="auto"``: the singular triples that stand above the noise, from any solver."""

from dataclasses import replace

import numpy as np

from ssaref._core.factorization import Factorization
from ssaref._core.trajectory import Trajectory, solve_above, stops_at_a_level, with_tolerance
from ssaref._data.embedding import Embedding
from ssaref._data.kinds import Kind
from ssaref._model.noise import noise_ceiling
from ssaref._model.outliers import describe, loud_outliers
from ssaref._runtime.threads import serial_blas
from ssaref._runtime.warning import warn
from ssaref._settings.parts import Parts
from ssaref.errors import ConfigurationError, mention
from ssaref.protocols import Array, Triples

MOST = 200


def factorize(values: Array, embedding: Embedding, parts: Parts) -> Factorization:
    """One triple at the least, and `MOST` at the most."""
    _require_triples(values, embedding, 1, parts)
    with serial_blas():
        level, norm = _level(values, embedding, parts)
    found = _above(values, embedding, parts, level, norm)
    if len(found.sigma) == MOST < min(embedding.size):
        warn(
            f'rank="auto" stopped at its limit of {MOST} components, and more may stand above the '
            "noise: to get them, give a rank"
        )
    return Factorization.of_triples(values, embedding, parts, found)


def _bytes(values: Array, embedding: Embedding) -> tuple[int, int]:
    """For the periodogram or the operator; and for each triple's vectors and work."""
    return 8 * 8 * values.size, 3 * sum(embedding.size) * values.itemsize


def _require_triples(values: Array, embedding: Embedding, rank: int, parts: Parts) -> None:
    (L, K), (fixed, each) = embedding.size, _bytes(values, embedding)
    what = mention("rank", "auto") + f" with {rank} or more components of a {L} x {K} matrix"
    parts.settings.require_memory(fixed + rank * each, what, "give a rank")


def _above(values: Array, embedding: Embedding, parts: Parts, level: float, norm: float) -> Triples:
    settings, (fixed, each) = parts.settings, _bytes(values, embedding)
    if settings.tolerance:  # A looser one would hide the level.
        parts = with_tolerance(parts, min(settings.tolerance, level / (norm or 1) / 100))
    possible = min(*embedding.size, MOST)
    most = min(possible, (settings.memory_limit - fixed) // each)
    dimension = settings.krylov_dimension
    if dimension and dimension < min(embedding.size) and stops_at_a_level(parts):
        most = min(most, max(1, dimension - 3))  # It must exceed the rank by 3.
    found = solve_above(parts, Trajectory(values, embedding, parts).operator, level, most)
    count = int(np.sum(found.sigma > level))
    if count == most < possible:
        _require_triples(values, embedding, most + 1, parts)
        raise ConfigurationError(
            f"krylov_dimension={settings.krylov_dimension} is too small for "
            + mention("rank", "auto")
            + f", which may pass {most}: raise it, or give a rank",
            argument="krylov_dimension",
        )
    kept = slice(max(1, count))
    residuals = None if found.residuals is None else found.residuals[kept]
    sigma, U, V = found.sigma[kept], found.U[:, kept], found.V[:, kept]
    return replace(found, sigma=sigma, U=U, V=V, residuals=residuals)


def _level(values: Array, embedding: Embedding, parts: Parts) -> tuple[float, float]:
    """The `noise_ceiling`. An outlier would raise it as noise does, far past its own σ."""
    outliers = loud_outliers(values, parts.settings, "give a rank") if embedding.has_time else None
    if outliers is None or not outliers.any():
        return noise_ceiling(values, embedding.window)
    warn(f'rank="auto" judged the noise without {describe(outliers != 0, Kind())}')
    cleaned = (values - outliers).astype(values.dtype)
    level, norm = noise_ceiling(cleaned, embedding.window)
    # The outliers move no σ by more than the peak of their transform (Weyl's inequality). So this
    # keeps all of the signal, and their own components only where those are as strong.
    weakest = float(_above(cleaned, embedding, parts, level, norm).sigma[-1])
    moved = float(np.abs(np.fft.rfft(outliers, axis=0)).max(axis=0).sum())
    return max(level, weakest - moved), norm
