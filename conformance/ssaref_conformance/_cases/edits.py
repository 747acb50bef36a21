"""What happens to real data, as edits that apply to any family, in any order.

An edit has one amount. Where that is a size, it is in units of the data's spread.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance._cases.families import Axis


class Edit(NamedTuple):
    """A function of the axis, the data and an amount; and the range of amounts that are drawn."""

    apply: Callable[[Axis, Array, float], Array]
    low: float = 1
    high: float = 1


def _spread(x: Array) -> float:
    return float(np.ptp(x) / 4 or abs(x[0]) or 1)


def _adding(shape: Callable[[Axis], Any], low: float, high: float) -> Edit:
    """An edit that adds a shape of some size: mostly upwards, as in real data."""
    return Edit(
        lambda a, x, size: x + size * _spread(x) * a.rng.choice([1, 1, -1]) * shape(a), low, high
    )


def _unit_range(x: Array) -> Array:
    return np.asarray((x - x.min()) / (4 * _spread(x)))


def _run(a: Axis, share: float) -> np.ndarray:
    """A stretch of this share of the points, and at least one. Half of all lie at an end."""
    room = a.N - max(1, round(min(share, 1) * a.N))
    start = a.rng.choice([0, room, *a.rng.integers(room + 1, size=2)])
    return np.asarray((start <= a.t) & (a.t < start + a.N - room))


def _stuck(a: Axis, x: Array, share: float) -> Array:
    run = _run(a, share)
    return np.where(run, x[run.argmax()], x)


EDITS = {
    "noise": _adding(Axis.noise, 1e-6, 3),
    "trend": _adding(lambda a: a.u, 1, 1e4),
    "offset": _adding(lambda a: 1, 2, 1e7),
    "cycle": _adding(lambda a: a.waves(np.ones(1)), 1e-3, 1e3),
    "alternation": _adding(lambda a: (-1) ** a.t, 0.1, 100),
    "decay": Edit(lambda a, x, factor: x / factor**a.u, 3, 1e20),
    "growth": Edit(lambda a, x, factor: x / factor ** (1 - a.u), 3, 1e12),
    "spike": _adding(lambda a: _run(a, 0), 5, 1e6),
    "step": _adding(lambda a: a.u > a.rng.random(), 2, 1e4),
    "burst": Edit(lambda a, x, gain: np.where(_run(a, a.between(0.03, 0.5)), x * gain, x), 5, 1e8),
    "silence": Edit(lambda a, x, share: np.where(_run(a, share), 0, x), 0.05, 0.9),
    "stuck": Edit(_stuck, 0.05, 0.9),
    "dropouts": Edit(lambda a, x, share: np.where(a.rng.random(a.N) < share, 0, x), 0.02, 0.95),
    "value": Edit(
        lambda a, x, value: np.where(_run(a, 0), a.rng.choice([-1, 1]) * value, x), 1, 1e4
    ),
    "rounding": Edit(lambda a, x, levels: np.round(levels * x / _spread(x)), 0.5, 1e8),
    "clipping": Edit(lambda a, x, share: x.clip(max=np.quantile(x, max(0, 1 - share))), 0.05, 0.6),
    "skew": Edit(lambda a, x, ratio: ratio ** _unit_range(x), 3, 1e6),
    # Shares and percentages; and angles in degrees.
    "range": Edit(lambda a, x, top: top * _unit_range(x), 1, 400),
    "wrapping": Edit(lambda a, x, turns: 360 * (turns * _unit_range(x) % 1), 1.1, 3),
    "hold": Edit(lambda a, x, points: x[a.t - a.t % (int(points) + 1)], 1, 12),
    "repeat": Edit(lambda a, x, points: x[a.t % (int(points) + 1)], 1, 60),
    "centring": Edit(lambda a, x, _: x - x.mean()),
    "standardising": Edit(lambda a, x, _: (x - x.mean()) / (x.std() or 1)),
    "negation": Edit(lambda a, x, _: -abs(x)),
    "accumulation": Edit(lambda a, x, _: abs(x).cumsum()),
    "sorting": Edit(lambda a, x, _: np.sort(x)),
    "mirror": Edit(lambda a, x, _: x + a.rng.choice([1, -1]) * x[::-1]),
}
