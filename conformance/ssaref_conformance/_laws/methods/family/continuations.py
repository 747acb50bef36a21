"""The variants that continue a subspace: forecasts, roots, filled gaps, and changes in channels."""

import math
from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import assume
from ssaref_conformance._laws.law import LONG
from ssaref_conformance._laws.methods.family import inputs
from ssaref_conformance._laws.methods.family.variant import (
    box,
    eigenvector_tolerance,
    left_vectors,
    shift_tolerance,
    variant,
)
from ssaref_conformance._laws.methods.forecasts import our_forecast, power_sums
from ssaref_conformance._laws.methods.method import Arguments

WRAPPED = "the shift wraps around the window, which is right only if that is the whole circle"


def _left(data: Array, window: Any, rank: int, circular: Any = ()) -> Array:
    return left_vectors({"series": data, "window": window, "rank": rank, "circular": circular})


def _roots(data: Array, window: Any, rank: int, solve: str = "ls", circular: Any = ()) -> Any:
    roots = reference.shaped_esprit(_left(data, window, rank, circular), box(data, window), solve)
    return roots if data.ndim > 1 else roots[:, 0]


def _our_roots(
    data: Array, window: Any, rank: int, solve: str = "ls", circular: Any = False
) -> Any:
    return ssaref.decompose(data, window, rank, circular=circular).esprit(range(rank), solve).roots


def _wrapped_roots(series: Array, window: int, rank: int) -> Any:
    U = _left(series, window, rank, (True,))
    return np.linalg.eigvals(U.T @ np.roll(U, -1, axis=0))


def _image(t: Context, x: Array) -> Arguments:
    given = inputs.block(t, x, 2)
    fewest = math.prod(given["window"]) - max(given["window"])  # The pairs along one axis.
    solve = t.option("solve", "ls" if t.K % 2 else "tls")
    return given | {"rank": min(given["rank"], fewest - 1, 6), "solve": solve}


def _pair_sums(roots: Any) -> Array:
    """Sums of powers of two mixtures, which tell how the roots of the axes are paired."""
    return np.vstack([power_sums(roots @ [0.6, mix]) for mix in (0.4 + 0.2j, -0.5j)])


def _gaps(t: Context, x: Array) -> Arguments:
    given = inputs.gappy(t, x)
    known = np.convolve(~np.isnan(given["series"]), np.ones(given["window"]), "valid")
    whole = np.convolve(known == given["window"], np.ones(given["window"])) > 0
    # The definition is that of windows whose known points determine the rest.
    fewest = np.convolve(whole, np.ones(given["window"]), "valid").min()
    wanted = t.option("start", "reconstructed" if t.K % 2 else "original")
    base = wanted if fewest > given["rank"] else "original"
    assume(known.min() > given["rank"])
    return given | {"start": base}


def _fill(fill: Any, method: str, series: Array, window: int, rank: int, base: str) -> Any:
    return fill(series, window, rank, method=method, base=base)


METHODS = (
    *(
        variant(
            name=f"row-{method}-forecast",
            ask=lambda t, x: inputs.channels(t, x, unequal=t.K % 2 == 0) | inputs.steps(t),
            arguments="steps",
            define=partial(reference.row_forecast, method=method),
            ours=partial(our_forecast, method=method, direction="row"),
        )
        for method in ("recurrent", "vector")
    ),
    variant(
        name="original-forecast",
        ask=lambda t, x: inputs.continuable(t, x) | inputs.steps(t),
        arguments="steps",
        define=lambda x, L, k, steps: reference.recurrent_forecast(_left(x, L, k), x, steps),
        ours=partial(our_forecast, base="original"),
        tolerance=shift_tolerance,
    ),
    variant(
        name="tls-esprit",
        ask=inputs.continuable,
        define=partial(_roots, solve="tls"),
        ours=partial(_our_roots, solve="tls"),
        tolerance=lambda t, given: shift_tolerance(t, given | {"solve": "tls"}),
        summary=power_sums,
        degree=0,
    ),
    variant(
        name="circular-esprit",
        ask=inputs.continuable,
        define=partial(_roots, circular=(True,)),
        ours=partial(_our_roots, circular=True),
        tolerance=lambda t, given: shift_tolerance(t, given | {"circular": (True,)}),
        summary=power_sums,
        degree=0,
        mistakes=[(WRAPPED, _wrapped_roots)],
    ),
    variant(
        name="2d-esprit",
        ask=_image,
        arguments="solve",
        define=_roots,
        ours=_our_roots,
        tolerance=eigenvector_tolerance,
        summary=_pair_sums,
        degree=0,
    ),
    *(
        variant(
            name=f"{method}-fill",
            ask=_gaps,
            arguments="start",
            options="start gaps",
            define=partial(_fill, reference.subspace_fill, method),
            ours=partial(_fill, ssaref.fill_gaps, method),
            longest=1.1 * LONG,
        )
        for method in ("sequential", "simultaneous")
    ),
)
