"""Judge one finished answer against the reference, with no generation and no shrinking."""

from functools import cached_property

import numpy as np

from ssaref.protocols import Array
from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Measure
from ssaref_conformance._laws import pipeline, svd


def measures(t: Context) -> dict[str, Measure]:
    """The reading of each law that needs only the answer."""
    laws = pipeline.ANSWER_LAWS + svd.FACTOR_LAWS
    return {law.name: measure for law in laws if (measure := law.check(t)) is not None}


class Resolving(Context):
    """A context whose bounds are narrowed until they tell every real component from a wrong one.

    A level's bounds follow σ₁, so beside an offset they can be wider than a whole cycle. An answer
    that is outside these narrower ones may still come from a sound method, but it is not shown to
    be right.
    """

    @property
    def noise_floor(self) -> float:
        return _bounds.negligible(
            self.oracle.sigma[0], self.eps, self.limits.tolerance, self.case.rank
        )

    @cached_property
    def delta(self) -> Array:
        sigma, floor = self.oracle.sigma, self.noise_floor
        narrow = np.where(sigma > floor, np.maximum(sigma / _bounds.RESOLVED, floor / 2), np.inf)
        return np.minimum(self.backward_error(sigma), narrow)
