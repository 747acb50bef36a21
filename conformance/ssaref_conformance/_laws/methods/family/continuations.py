"""The variants that continue a subspace: forecasts, roots, filled gaps, and changes in channels."""

from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._laws.law import LONG, MEDIUM
from ssaref_conformance._laws.methods.family import inputs
from ssaref_conformance._laws.methods.family.variant import (
    NO_GAP,
    Tolerance,
    box,
    eigenvector_tolerance,
    leading_tolerance,
    left_vectors,
    shift_tolerance,
    variant,
)
from ssaref_conformance._laws.methods.forecasts import power_sums
from ssaref_conformance._laws.methods.method import Arguments

WRAPPED = "the shift wraps around the window, which is right only if that is the whole circle"


def _left(data: Array, window: Any, rank: int, circular: Any = ()) -> Array:
    return left_vectors({"series": data, "window": window, "rank": rank, "circular": circular})


def _with(given: Arguments | None, **options: Any) -> Arguments | None:
    return given and given | options


def _forecast(data: Array, window: int, rank: int, steps: int, *method: str, **how: str) -> Any:
    d = ssaref.decompose(data, window, rank, gaps="skip")
    return d.forecast(range(rank), steps, *method, **how)


def _roots(data: Array, window: Any, rank: int, solve: str = "ls", circular: Any = ()) -> Any:
    U = _left(data, window, rank, circular)
    roots = reference.shaped_esprit(U, box(data, window), solve)
    return roots if data.ndim > 1 else roots[:, 0]


def _our_roots(
    data: Array, window: Any, rank: int, solve: str = "ls", circular: Any = False
) -> Any:
    return ssaref.decompose(data, window, rank, circular=circular).esprit(range(rank), solve).roots


def _wrapped_roots(series: Array, window: int, rank: int) -> Any:
    U = _left(series, window, rank, (True,))
    return np.linalg.eigvals(U.T @ np.roll(U, -1, axis=0))


def _image(t: Context, x: Array) -> Arguments | None:
    if (given := inputs.block(t, x, 2)) is None:
        return None
    fewest = int(np.prod(given["window"])) - max(given["window"])  # The pairs along one axis.
    solve = t.option("solve", "ls" if t.K % 2 else "tls")
    return given | {"rank": min(given["rank"], fewest - 1, 6), "solve": solve}


def _pair_sums(roots: Any) -> Array:
    """Sums of powers of two mixtures, which tell how the roots of the axes are paired."""
    return np.vstack([power_sums(roots @ [0.6, mix]) for mix in (0.4 + 0.2j, -0.5j)])


def _gaps(t: Context, x: Array) -> Arguments | None:
    given = inputs.gappy(t, x)
    known = np.convolve(~np.isnan(given["series"]), np.ones(given["window"]), "valid")
    whole = np.convolve(known == given["window"], np.ones(given["window"])) > 0
    # The definition is that of windows whose known points determine the rest.
    fewest = np.convolve(whole, np.ones(given["window"]), "valid").min()
    wanted = t.option("start", "reconstructed" if t.K % 2 else "original")
    base = wanted if fewest > given["rank"] else "original"
    return given | {"start": base} if known.min() > given["rank"] else None


def _stretches(t: Context, x: Array) -> Arguments | None:
    if (given := inputs.channels(t, x, unequal=False)) is None:
        return None
    N = len(given["series"])
    return given | {"base": N - 2, "test": max(given["window"], N - 1 - t.K % 8)}


def _hmatrix(data: Array, window: int, rank: int, base: int, test: int) -> Any:
    spans = [_left(data[i : i + base], window, rank) for i in range(len(data) - base + 1)]
    tests = [data[j : j + test] for j in range(len(data) - test + 1)]
    return np.array([[reference.heterogeneity_index(U, y) for y in tests] for U in spans])


def _bases_tolerance(t: Context, given: Arguments) -> Tolerance:
    data, base = given["series"], given["base"]
    starts = range(len(data) - base + 1)
    slacks = [leading_tolerance(t, given | {"series": data[i : i + base]}) for i in starts]
    return NO_GAP if np.isnan(slacks).any() else max(slacks)


METHODS = (
    *(
        variant(
            name=f"row-{method}-forecast",
            ask=lambda t, x: _with(
                inputs.channels(t, x, unequal=t.K % 2 == 0), steps=inputs.steps(t)
            ),
            arguments="steps",
            options="steps",
            define=partial(reference.row_forecast, method=method),
            ours=partial(lambda way, *given: _forecast(*given, way, direction="row"), method),
        )
        for method in ("recurrent", "vector")
    ),
    variant(
        name="original-forecast",
        ask=lambda t, x: _with(inputs.continuable(t, x), steps=inputs.steps(t)),
        arguments="steps",
        options="steps",
        define=lambda x, L, k, steps: reference.recurrent_forecast(_left(x, L, k), x, steps),
        ours=partial(_forecast, base="original"),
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
        options="solve",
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
            define=partial(
                lambda way, x, L, k, base: reference.subspace_fill(x, L, k, way, base), method
            ),
            ours=partial(
                lambda way, x, L, k, base: ssaref.fill_gaps(x, L, k, method=way, base=base), method
            ),
            longest=1.1 * LONG,
        )
        for method in ("sequential", "simultaneous")
    ),
    variant(
        name="channel-hmatrix",
        ask=_stretches,
        arguments="base test",
        define=_hmatrix,
        ours=lambda x, L, k, base, test: np.asarray(ssaref.hmatrix(x, base, test, L, range(k))),
        tolerance=_bases_tolerance,
        degree=0,
        longest=10 * MEDIUM,
    ),
)
