"""Hankelization by FFT: the paper's algorithm 4, for series and images alike."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import iadd
from typing import ClassVar

import numpy as np

from ssaref.protocols import Array, Shape
from ssaref.toolkit import binary_scale, positions, weights
from ssaref_backends._circulant.convolution import Convolver, fast_size
from ssaref_backends._engine_base import Engine, Native, Plan


@dataclass(frozen=True)
class FFTHankelizer:
    """The `ssaref.Hankelizer` of the fast method, on any engine.

    The anti-diagonal sums of u vᵀ are the convolution of u and v, and the weights divide them.

    Parameters
    ----------
    engine : type
        `Engine`, or a subclass of it.
    """

    engine: type[Engine]
    max_ndim: ClassVar[int] = 2

    def __call__(self, sigma: Array, U: Array, V: Array, shape: Shape, window: Shape) -> Array:
        engine, scale = self.engine(U.dtype), binary_scale(sigma)
        with engine.scope():
            job = _Job(engine, U, V, shape, window)
            shares = engine.put(sigma / scale).reshape(-1, *(1,) * len(shape))
            # A group is summed in the frequency domain, so that one inverse transform serves it.
            total = None
            for rows in job.convolver.chunks(len(sigma)):
                plan = job.convolver.plan(rows.stop - rows.start)
                spectra = job.spectra(plan, rows, shares[rows])
                if total is None:
                    total = spectra.sum(0)
                else:
                    total += spectra[0] if len(spectra) == 1 else spectra.sum(0)
            assert total is not None
            out = engine.empty(1, *shape)
            job.average(job.convolver.plan(1), total[None], out)
            out *= scale
            return engine.get(out[0])

    def each(self, sigma: Array, U: Array, V: Array, shape: Shape, window: Shape) -> Array:
        """Return every component on its own.

        Parameters
        ----------
        sigma, U, V, shape, window
            As for any `ssaref.Hankelizer`.
        """
        engine = self.engine(U.dtype)
        with engine.scope():
            job = _Job(engine, U, V, shape, window)
            values = engine.put(sigma).reshape(-1, *(1,) * len(shape))
            out = engine.empty(len(sigma), *shape)

            def fill(plan: Plan, rows: slice) -> None:
                job.average(plan, job.spectra(plan, rows), out[rows])
                out[rows] *= values[rows]

            job.convolver.over_rows(len(sigma), fill)
            return engine.get(out)


def antidiagonal_sums(engine: Engine, terms: Iterable[tuple[Native, Native]], N: int) -> Native:
    """Those of Σ u vᵀ for each series of a stack. A term has a row of u and of v for each."""
    convolver = Convolver(engine, fast_size((N,)))
    share = 1 / convolver.points
    each = (_convolved(convolver.plan(len(u)), u, v, 1) * share for u, v in terms)
    total = reduce(iadd, each)
    return convolver.plan(len(total)).inverse(total)[:, :N]


def _convolved(plan: Plan, u: Native, v: Native, shares: Native) -> Native:
    left = plan.forward(u) * shares  # A copy too, which the next transform spares.
    right = plan.forward(v)
    right *= left
    return right


class _Job:
    def __init__(self, engine: Engine, U: Array, V: Array, shape: Shape, window: Shape) -> None:
        self.engine, self.convolver = engine, Convolver(engine, fast_size(shape))
        self._u = engine.put(U.T).reshape(-1, *window)
        self._v = engine.put(V.T).reshape(-1, *positions(shape, window))
        self._crop = (slice(None), *map(slice, shape))
        self._factors = engine.put(np.divide(1 / self.convolver.points, weights(shape, window)))

    def spectra(self, plan: Plan, rows: slice, shares: Native = 1) -> Native:
        """The transforms of u * v for some components, times their shares."""
        return _convolved(plan, self._u[rows], self._v[rows], shares)

    def average(self, plan: Plan, spectra: Native, out: Native) -> None:
        """Turn transformed sums into means."""
        self.engine.xp.multiply(plan.inverse(spectra)[self._crop], self._factors, out=out)
