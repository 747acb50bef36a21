"""Judge one finished answer against the reference, with no generation and no shrinking."""

import numpy as np

from ssaref_conformance import _bounds
from ssaref_conformance._judging.context import Context
from ssaref_conformance._judging.measure import Measure, Reading
from ssaref_conformance._judging.oracle import Oracle
from ssaref_conformance._laws import pipeline, svd


def measures(t: Context, *names: str) -> dict[str, Measure]:
    """The readings of these laws. The default is each that needs only the answer."""
    laws = [law for law in pipeline.ANSWER_LAWS + svd.FACTOR_LAWS if law.name in names or not names]
    return {law.name: measure for law in laws if (measure := law.check(t))}


def resolved(t: Context, oracle: Oracle) -> Reading:
    """The answer under bounds narrow enough to tell a right component from a wrong one.

    A level's bounds follow σ₁, so beside an offset they can be wider than a whole cycle. An answer
    that is outside these narrower ones may still come from a sound method, but it is not shown to
    be right.
    """
    narrow, sigma = t.holding(t.answer), oracle.sigma
    narrow.oracle, narrow.eta = oracle, 8 * t.eps
    narrow.noise_floor = floor = _bounds.negligible(sigma[0], t.precision)
    finer = np.where(sigma > floor, np.maximum(sigma / _bounds.RESOLVED, floor / 2), np.inf)
    narrow.delta = np.minimum(narrow.delta, finer)
    return pipeline.rightness(narrow)
