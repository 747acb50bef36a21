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


def _shaped(t: Context, x: Array) -> Arguments:
    given = inputs.block(t, x, 2)
    rng, data = t.rng(), given["series"]
    cells, holes = np.asarray(rng.random(given["window"]) < 0.75), np.zeros(data.shape, bool)
    cells.flat[[0, -1]] = holes.flat[rng.integers(data.size, size=1 + data.size // 100)] = True
    return inputs.call(
        t, np.where(holes, np.nan, data), cells, given["rank"], int(cells.sum()) // 2
    )


def _circular(t: Context, x: Array) -> Arguments:
    if t.K % 2 and t.N >= 9:
        return inputs.block(t, x, 2) | {
            "circular": ((True, True), (True, False), (False, True))[t.L % 3]
        }
    return inputs.call(t, x, t.N if t.K == 2 else t.L) | {"circular": (True,)}


def _reconstruction(data: Array, window: Any, rank: int, circular: Any = ()) -> Any:
    return reference.shaped_reconstruction(data, box(data, window), range(rank), circular)


def our_reconstruction(
    data: Array, window: Any, rank: int, circular: Any = False, **how: Any
) -> Any:
    """ssaref's own, which passes over any gaps."""
    d = ssaref.decompose(data, window, rank, gaps="skip", circular=circular, **how)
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


_embedded = partial(variant, define=_reconstruction, ours=our_reconstruction)
_iterated = partial(variant, define=_cadzow, ours=ssaref.cadzow, arguments="iterations rescale")

METHODS = (
    _embedded("skip-gaps", inputs.gappy, options="gaps"),
    _embedded("shaped", _shaped),
    _embedded("3d", partial(inputs.block, ndim=3)),
    _embedded("unequal-channels", partial(inputs.channels, unequal=True)),
    _embedded("complex", lambda t, x: inputs.any_shape(t, inputs.as_complex(x))),
    _embedded("circular", _circular, arguments="circular", options=""),
    _iterated("cadzow", _iterations),
    _iterated(
        "complex-cadzow",
        lambda t, x: _iterations(t, inputs.as_complex(x)),
        mistakes=[(NO_CONJUGATE, _unconjugated)],
    ),
)
