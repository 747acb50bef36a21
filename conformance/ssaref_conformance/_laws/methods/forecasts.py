"""The methods that continue a subspace: two forecasts, and ESPRIT."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._laws.law import MEDIUM
from ssaref_conformance._laws.methods.method import (
    LINEAR,
    Expected,
    Formula,
    Method,
    Mistakes,
    paired,
    propagate,
    turning_out,
)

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


def _recurrent(t: Context, sigma: Array, U: Array, V: Array, more: int = 0) -> Array:
    return reference.recurrent_forecast(U, t.oracle.series(sigma, U, V), t.options["steps"] + more)


def _vector(t: Context, sigma: Array, U: Array, V: Array, more: int = 0) -> Array:
    return reference.vector_forecast(U, U @ (sigma * V[-1]), t.options["steps"] + more)


def _bound(t: Context, formula: Formula, scale: float) -> Array:
    # With too little left of 1 - ν², a window's last value does not follow from the others.
    # The usual formula divides by it, which amplifies rounding more than least squares do.
    left = 1 - float(np.sum(t.oracle.leading[1][-1] ** 2))
    assume(left > max(LINEAR**2, 30 * t.eps**0.5))
    return propagate(t, formula, turning_out(t), scale) * max(1, LINEAR / left)


def _forecast(formula: Callable[..., Array], t: Context) -> Expected:
    peak = float(abs(t.x).max())
    bound = _bound(t, partial(formula, t), peak)
    result = formula(t, *t.oracle.leading)
    # A vector forecast computes L - 1 points more than it returns, and all must fit in a float.
    furthest = np.linalg.norm(formula(t, *t.oracle.leading, t.L if t.L <= MEDIUM else 0)) * t.L
    assume(furthest * t.unit < np.finfo(t.dtype).max * LINEAR)
    return Expected(result, bound, np.maximum(abs(result), peak), t.unit)


def _shifted(formula: Callable[..., Array], t: Context) -> Mistakes:
    longer = formula(t, *t.oracle.leading, 1)
    yield EARLY, np.append(t.oracle.series(*t.oracle.leading)[-1], longer[:-2])
    yield LATE, longer[1:]


def _recurrent_mistakes(t: Context) -> Mistakes:
    (sigma, U, V), steps = t.oracle.leading, t.options["steps"]
    series, last = t.oracle.series(sigma, U, V), U[-1]
    yield VECTOR, _vector(t, sigma, U, V)
    yield ORIGINAL, reference.recurrent_forecast(U, t.x, steps)
    for name, head in ((BACKWARDS, U[-2::-1]), (NO_VERTICALITY, U[:-1] * (1 - last @ last))):
        yield name, reference.recurrent_forecast(np.vstack([head, last]), series, steps)
    yield from _shifted(_recurrent, t)


def _vector_mistakes(t: Context) -> Mistakes:
    sigma, U, V = t.oracle.leading
    yield RECURRENT, _recurrent(t, sigma, U, V)
    column = t.oracle.series(sigma, U, V)[-t.L :]
    yield RECONSTRUCTED, reference.vector_forecast(U, column, t.options["steps"])
    yield from _shifted(_vector, t)


def power_sums(roots: Any) -> Array:
    """They determine the roots in any order, and stay well conditioned where roots coincide."""
    return paired(np.power.outer(roots + 0j, np.arange(1, len(roots) + 1)).sum(axis=0))


def _roots(t: Context) -> Expected:
    bound = _bound(t, lambda sigma, U, V: power_sums(reference.esprit(U))[:, 0], 1.0)
    roots = np.sort(reference.esprit(t.oracle.leading[1]))
    size = np.maximum(abs(power_sums(roots)[:, :1]), 1)
    return Expected(roots, bound[:, None], size)


def _root_mistakes(t: Context) -> Mistakes:
    U = t.oracle.leading[1]
    yield INVERSE, reference.esprit(U[::-1])
    yield TOTAL, reference.shaped_esprit(U, t.sides, "tls")[:, 0]


def our_forecast(data: Array, window: int, rank: int, steps: int, **how: Any) -> Any:
    """ssaref's own, which passes over any gaps."""
    return ssaref.decompose(data, window, rank, gaps="skip").forecast(range(rank), steps, **how)


METHODS = (
    *(
        Method(
            name=f"{kind}-forecast",
            expect=partial(_forecast, formula),
            arguments=("steps",),
            options=("steps",),
            ours=partial(our_forecast, method=kind),
            mistakes=mistakes,
        )
        for kind, formula, mistakes in (
            ("recurrent", _recurrent, _recurrent_mistakes),
            ("vector", _vector, _vector_mistakes),
        )
    ),
    Method(
        name="esprit",
        expect=_roots,
        summary=power_sums,
        mistakes=_root_mistakes,
        ours=lambda x, L, k: ssaref.decompose(x, L, k).esprit(range(k)).roots,
    ),
)
