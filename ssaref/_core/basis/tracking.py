"""The span of a group after a few new windows, without a new decomposition.

In the axes of the stream's factor, XXᵀ is a diagonal matrix plus a little. The group's span is then
a small tilt of its own axes, which Jacobi's iteration finds.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from ssaref._core.basis.stream import Stream
from ssaref.protocols import Array

_MOST_STEPS = 40
_SETTLED = 1e-13


def tracked_filter(stream: Stream, members: list[int]) -> Array | None:
    """The last row of the projector on a group's span, or None where values are too close."""
    axes, scaled_axes, squares = stream.factor.axes
    L, picks = len(squares), np.array(members)
    with np.errstate(all="ignore"):  # Whatever overflows fails a test below.
        new = stream.rows.dot(scaled_axes)
        gram, old = new.T.dot(new), squares * stream.weight**2
        diagonal = gram.reshape(-1)[:: L + 1]
        # At each edge of the group: how large a value after it may be, over the least before it.
        edges = {i + 1 for i in members}.symmetric_difference(members) - {0, L}
        room = [1 - (old[i] + diagonal[i:].sum()) / old[i - 1] for i in edges]
        if not all(each > 0 for each in room):
            return None
        diagonal += old
        gaps = diagonal.take(picks)[:, None] - diagonal
        gaps[:, picks] = 1
        span = np.zeros(gaps.shape)
        for row, i in enumerate(members):
            span[row, i] = 1
        for _ in range(_MOST_STEPS):
            step = span.dot(gram)
            step -= step.take(picks, 1).dot(span)
            step /= gaps
            span += step
            if not (size := np.vdot(step, step)) > _SETTLED**2:
                break
    # An invariant span that tilts by less than the room at every edge can only be the group's.
    tilt = np.vdot(span, span) - len(members)
    if not (size <= _SETTLED**2 and tilt < min(room, default=1)):
        return None
    shares = dposv(span.dot(span.T), span.dot(axes[-1]))[1]
    weights: Array = axes.dot(shares.dot(span))
    return weights
