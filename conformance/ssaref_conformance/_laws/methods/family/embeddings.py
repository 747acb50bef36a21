"""The variants that embed the data otherwise, and Cadzow's iteration on them."""

from functools import partial
from typing import Any

import numpy as np

import ssaref
from ssaref import reference
from ssaref.protocols import Array
from ssaref_conformance._judging.context import Context
from ssaref_conformance._laws.methods.family import inputs
from ssaref_conformance._laws.methods.family.variant import box, variant
from ssaref_conformance._laws.methods.method import Arguments

NO_CONJUGATE = "the factor that rescales the result lacks the complex conjugate"


def _shaped(t: Context, x: Array) -> Arguments | None:
    if (given := inputs.block(t, x, 2)) is None:
        return None
    rng, data = t.rng(), given["series"]
    cells, holes = np.asarray(rng.random(given["window"]) < 0.75), np.zeros(data.shape, bool)
    cells.flat[[0, -1]] = holes.flat[rng.integers(data.size, size=1 + data.size // 100)] = True
    rank = max(1, min(given["rank"], int(cells.sum()) // 2))
    return {"series": np.where(holes, np.nan, data), "window": cells, "rank": rank}


def _circular(t: Context, x: Array) -> Arguments:
    if t.K % 2 and (given := inputs.block(t, x, 2)):
        return given | {"circular": ((True, True), (True, False), (False, True))[t.L % 3]}
    return inputs.series(t, x) | {"window": len(x) if t.K == 2 else t.L, "circular": (True,)}


def _complex(t: Context, x: Array) -> Arguments | None:
    return inputs.any_shape(t, inputs.as_complex(x))


def _reconstruction(data: Array, window: Any, rank: int, circular: Any = ()) -> Any:
    return reference.shaped_reconstruction(data, box(data, window), range(rank), circular)


def _ours(data: Array, window: Any, rank: int, circular: Any = False) -> Any:
    d = ssaref.decompose(data, window, rank, gaps="skip", circular=circular)
    return d.reconstruct(range(rank))


def _iterations(t: Context, x: Array) -> Arguments:
    given = inputs.continuable(t, x)
    iterations, rescale = t.option("iterations", 1 + t.K % 4), t.option("rescale", t.L % 3 > 0)
    return given | {"iterations": iterations, "rescale": rescale}


def _cadzow(data: Array, window: int, *rest: Any) -> Any:
    return reference.cadzow_iterations(data, (window,), *rest)


def _unconjugated(data: Array, window: int, rank: int, iterations: int, rescale: bool) -> Any:
    y = _cadzow(data, window, rank, iterations)
    X, Y = (reference.embed(series, (window,)) for series in (data, y))
    return y * (np.sum(X * Y) / np.sum(Y * Y) if rescale else 1)


METHODS = (
    variant("skip-gaps", inputs.gappy, _reconstruction, _ours, options="gaps"),
    *(
        variant(name=name, ask=ask, define=_reconstruction, ours=_ours)
        for name, ask in (
            ("shaped", _shaped),
            ("3d", partial(inputs.block, ndim=3)),
            ("unequal-channels", partial(inputs.channels, unequal=True)),
            ("complex", _complex),
        )
    ),
    variant(
        name="circular", ask=_circular, arguments="circular", define=_reconstruction, ours=_ours
    ),
    variant(
        name="cadzow",
        ask=_iterations,
        arguments="iterations rescale",
        options="iterations rescale",
        define=_cadzow,
        ours=ssaref.cadzow,
    ),
    variant(
        name="complex-cadzow",
        ask=lambda t, x: _iterations(t, inputs.as_complex(x)),
        arguments="iterations rescale",
        options="iterations rescale",
        define=_cadzow,
        ours=ssaref.cadzow,
        mistakes=[(NO_CONJUGATE, _unconjugated)],
    ),
)
