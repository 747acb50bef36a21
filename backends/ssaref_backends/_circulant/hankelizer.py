"""Hankelization by FFT: the paper's algorithm 4, for series and images alike."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ssaref.protocols import Array, Shape
from ssaref.toolkit import binary_scale, positions, weights
from ssaref_backends._circulant.convolution import Convolver
from ssaref_backends._engines.base import Engine, Native, Plan


@dataclass(frozen=True)
class FFTHankelizer:
    """The anti-diagonal sums of u vᵀ are the convolution of u and v; the weights divide them."""

    engine: type[Engine]
    max_ndim: ClassVar[int] = 2

    def __call__(self, sigma: Array, U: Array, V: Array, shape: Shape, window: Shape) -> Array:
        """Sum a group in the frequency domain, so that one inverse transform serves it."""
        job = _Job(self.engine(U.dtype), U, V, shape, window)
        scale = binary_scale(sigma)
        shares = job.engine.put(sigma / scale).reshape(-1, *(1,) * len(shape))
        total = None
        for rows in job.convolver.chunks(len(sigma)):
            spectra = job.spectra(job.convolver.plan(rows.stop - rows.start), rows)
            spectra *= shares[rows]
            if total is None:
                total = spectra.sum(0)
            else:
                total += spectra[0] if len(spectra) == 1 else spectra.sum(0)
        assert total is not None
        out = job.engine.empty(1, *shape)
        job.average(job.convolver.plan(1), total[None], out)
        out *= scale
        return job.engine.get(out[0])

    def each(self, sigma: Array, U: Array, V: Array, shape: Shape, window: Shape) -> Array:
        """Return every component on its own."""
        job = _Job(self.engine(U.dtype), U, V, shape, window)
        values = job.engine.put(sigma).reshape(-1, *(1,) * len(shape))
        out = job.engine.empty(len(sigma), *shape)

        def fill(plan: Plan, rows: slice) -> None:
            job.average(plan, job.spectra(plan, rows), out[rows])
            out[rows] *= values[rows]

        job.convolver.over_rows(len(sigma), fill)
        return job.engine.get(out)


class _Job:
    def __init__(self, engine: Engine, U: Array, V: Array, shape: Shape, window: Shape) -> None:
        self.engine, self.convolver = engine, Convolver(engine, shape)
        self._u = engine.put(U.T).reshape(-1, *window)
        self._v = engine.put(V.T).reshape(-1, *positions(shape, window))
        self._crop = (slice(None), *map(slice, shape))
        self._factors = engine.put(np.divide(1 / self.convolver.points, weights(shape, window)))

    def spectra(self, plan: Plan, rows: slice) -> Native:
        """The transforms of u * v for some components."""
        left = self.engine.xp.asarray(plan.forward(self._u[rows]), copy=True)
        right = plan.forward(self._v[rows])
        right *= left
        return right

    def average(self, plan: Plan, spectra: Native, out: Native) -> None:
        """Turn transformed sums into means."""
        self.engine.xp.multiply(plan.inverse(spectra)[self._crop], self._factors, out=out)
