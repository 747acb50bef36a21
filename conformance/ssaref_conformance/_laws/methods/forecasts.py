"""The methods that continue a subspace: two forecasts, and ESPRIT."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.method import (
    LINEAR,
    Due,
    Formula,
    Method,
    leading,
    propagate,
    turning_out,
)
from ssaref_conformance._trials.trial import Trial

RECURRENT = "it is the recurrent forecast"
VECTOR = "it is the vector forecast"
ORIGINAL = "the recurrence continues the data themselves, and not their reconstruction"
BACKWARDS = "the coefficients of the recurrence are applied in reverse order"
NO_VERTICALITY = "the coefficients of the recurrence are not divided by 1 - ν²"
EARLY = "the forecast starts one point early, at the last point of the reconstruction"
LATE = "the forecast starts one point late"
RECONSTRUCTED = "the columns continue those of the reconstruction, and not of the group's matrix"
TOTAL = "it is ESPRIT by total least squares, and the definition is by least squares"
INVERSE = "the shift runs backwards in time: the first and last rows of U are swapped"


def _steps(t: Trial) -> dict[str, Any]:
    N = t.case.data.size
    if N <= MEDIUM:
        return {"steps": int(t.rng().choice([1, 2, 5, 12, t.L + 1, N + 1]))}
    return {"steps": max(2, min(N // 8, 5000, 20_000_000 // (t.L * t.case.rank)))}


def _recurrent(t: Trial, sigma: Array, U: Array, V: Array, more: int = 0) -> Array:
    return reference.recurrent_forecast(U, t.oracle.series(sigma, U, V), t.options["steps"] + more)


def _vector(t: Trial, sigma: Array, U: Array, V: Array, more: int = 0) -> Array:
    return reference.vector_forecast(U, U @ (sigma * V[-1]), t.options["steps"] + more)


def _bound(t: Trial, formula: Formula, scale: float) -> Array | None:
    # With too little left of 1 - ν², a window's last value does not follow from the others.
    last = leading(t)[1][-1]
    return propagate(t, formula, turning_out(t), scale) if 1 - last @ last > LINEAR else None


def _forecast(formula: Callable[..., Array], t: Trial) -> Due | None:
    peak = float(abs(t.oracle.data).max())
    if (bound := _bound(t, partial(formula, t), peak)) is None:
        return None
    result = formula(t, *leading(t))
    # A vector forecast computes L - 1 points more than it returns, and all must fit in a float.
    furthest = np.linalg.norm(formula(t, *leading(t), t.L if t.L <= MEDIUM else 0)) * t.L
    fits = furthest * t.unit < np.finfo(t.dtype).max * LINEAR
    return Due(result, bound, np.maximum(abs(result), peak), t.unit) if fits else None


def _shifted(formula: Callable[..., Array], t: Trial) -> Iterator[tuple[str, Array]]:
    longer = formula(t, *leading(t), 1)
    yield EARLY, np.append(t.oracle.series(*leading(t))[-1], longer[:-2])
    yield LATE, longer[1:]


def _recurrent_mistakes(t: Trial) -> Iterator[tuple[str, Array]]:
    (sigma, U, V), steps = leading(t), t.options["steps"]
    series, last = t.oracle.series(sigma, U, V), U[-1]
    yield VECTOR, _vector(t, sigma, U, V)
    yield ORIGINAL, reference.recurrent_forecast(U, t.oracle.data, steps)
    for name, head in ((BACKWARDS, U[-2::-1]), (NO_VERTICALITY, U[:-1] * (1 - last @ last))):
        yield name, reference.recurrent_forecast(np.vstack([head, last]), series, steps)
    yield from _shifted(_recurrent, t)


def _vector_mistakes(t: Trial) -> Iterator[tuple[str, Array]]:
    sigma, U, V = leading(t)
    yield RECURRENT, _recurrent(t, sigma, U, V)
    column = t.oracle.series(sigma, U, V)[-t.L :]
    yield RECONSTRUCTED, reference.vector_forecast(U, column, t.options["steps"])
    yield from _shifted(_vector, t)


def power_sums(roots: Any) -> Array:
    """They determine the roots in any order, and stay well conditioned where roots coincide."""
    sums = np.sum(np.power.outer(roots, np.arange(1, len(roots) + 1)), axis=0)
    return np.stack([sums.real, sums.imag], axis=1)


def _roots(t: Trial) -> Due | None:
    bound = _bound(t, lambda sigma, U, V: power_sums(reference.esprit(U))[:, 0], 1.0)
    if bound is None:
        return None
    roots = np.sort(reference.esprit(leading(t)[1]))
    size = np.maximum(abs(power_sums(roots)[:, :1]), 1)
    return Due(roots, bound[:, None], size)


def _root_mistakes(t: Trial) -> Iterator[tuple[str, Any]]:
    U, k = leading(t)[1], t.case.rank
    yield INVERSE, reference.esprit(U[::-1])
    pair = np.hstack([U[:-1], U[1:]])
    null = np.linalg.eigh(pair.T @ pair)[1][:, :k]
    yield TOTAL, np.linalg.eigvals(-null[:k] @ np.linalg.pinv(null[k:]))


METHODS = (
    *(
        Method(
            name=f"{kind}-forecast",
            due=partial(_forecast, formula),
            arguments=("steps",),
            choose=_steps,
            mistakes=mistakes,
        )
        for kind, formula, mistakes in (
            ("recurrent", _recurrent, _recurrent_mistakes),
            ("vector", _vector, _vector_mistakes),
        )
    ),
    Method(name="esprit", due=_roots, summary=power_sums, mistakes=_root_mistakes),
)
