"""The span of a group after a few new windows, without a new decomposition.

In the axes of the stream's factor, XXᵀ is a diagonal matrix plus a little. The group's span is then
a small tilt of its own axes, which Jacobi's iteration finds. The arrays are tiny, so the time goes
by the number of calls.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dposv

from ssaref._core.basis.stream import Stream
from ssaref._data.geometry import Integers
from ssaref.protocols import Array

_MOST_STEPS = 40
_SETTLED = 1e-14


@np.errstate(all="ignore")  # Whatever overflows fails one of the tests.
def tracked_filter(stream: Stream, members: list[int]) -> Array | None:
    """The last row of the projector on a group's span, or None where values are too close."""
    axes, scaled_axes, squares = stream.factor.axes
    picks, span, others, edges, after = _layout(len(squares), *members)
    new = stream.rows.dot(scaled_axes)
    gram, old = new.T.dot(new), squares * stream.weight**2
    diagonal = gram.ravel()[:: len(gram) + 1]
    # How far, at the least, the values after an edge of the group stay under those before it.
    room = 1.0
    for edge, added in zip(edges, after.dot(diagonal).tolist(), strict=True):
        room = min(1 - (old[edge] + added) / old[edge - 1], room)
        if not room > 0:
            return None
    diagonal += old
    gaps, before = diagonal.take(picks)[:, None] - diagonal * others, 0.0
    for _ in range(_MOST_STEPS):
        step = span.dot(gram)
        step -= step.take(picks, 1).dot(span)
        step /= gaps
        span, size = span + step, float(np.vdot(step, step))
        # The steps shrink by a steady factor, so these two tell the size of the next.
        if size * size <= _SETTLED**2 * max(before, size):
            break
        before = size
    else:
        return None
    # An invariant span whose tilt is within that room can only be the group's.
    overlaps = span.dot(span.T)
    if not sum(overlaps.diagonal().tolist()) - len(members) < room:
        return None
    weights: Array = axes.dot(dposv(overlaps, span.dot(axes[-1]))[1].dot(span))
    return weights


@lru_cache(maxsize=16)
def _layout(L: int, *members: int) -> tuple[Integers, Array, Array, list[int], Array]:
    """The members, their axes, and 1 at each other axis; the edges, and 1 from each of those on."""
    picks, places = np.array(members), np.arange(L)
    span = (places == picks[:, None]).astype(float)
    edges = np.flatnonzero(np.diff(span.sum(axis=0))) + 1
    return picks, span, 1 - span.sum(axis=0), edges.tolist(), 1.0 * (places >= edges[:, None])
