"""Replicates of a signal under fresh noise, each decomposed and reduced to one array."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ssaref._applications.resampling.draws import Draws
from ssaref._core.batch import plan_tasks, solve_each
from ssaref._core.factorization import Factorization
from ssaref._core.trajectory import average_each, averages_together
from ssaref._data.embedding import Embedding
from ssaref._data.geometry import dense_svd_bytes
from ssaref._runtime.tasks import run_tasks
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Settings
from ssaref.errors import InputError, amended
from ssaref.protocols import Array, Shape, Triples
from ssaref.reference.basic import reconstruction


@dataclass(frozen=True)
class Continuation:
    """What to forecast from each replicate, and whether to add the noise of the new points."""

    steps: int
    method: str
    noisy: bool


@dataclass(frozen=True, eq=False)
class Replicates:
    """Replicate i has its own random stream, so it is the same wherever it is computed."""

    signal: Array
    noise: Draws
    seed: int
    embedding: Embedding
    group: list[int]
    parts: Parts
    direct: bool = False
    forecast: Continuation | None = None

    def compute(self, count: int, executor: Executor | None) -> Array:
        """The group's reconstruction or forecast in each of `count` replicates."""
        shape = self.signal.shape
        out = np.empty((count, *result_shape(shape, self.forecast)), self.signal.dtype)
        pieces, size = plan_tasks(count, shape, self.embedding.window, max(self.group) + 1)
        if self.direct:
            size = dense_svd_bytes(*self.embedding.size, 8)

        def task(piece: range, parts: Parts) -> Callable[[], list[Array]]:
            return partial(replace(self, parts=parts)._some, piece)

        names = "Resampling", "replicates"
        with run_tasks(task, pieces, self.parts, executor, *names, task_bytes=size) as done:
            for piece, results in done:
                out[piece.start : piece.stop] = results
        return out

    def _some(self, numbers: range) -> list[Array]:
        streams = [np.random.default_rng([self.seed, i]) for i in numbers]
        stack = np.array(
            [self.signal + self.noise.draw(random, self.signal.shape) for random in streams],
            dtype=self.signal.dtype,
        )
        if self.direct:
            return [reconstruction(data, self.embedding.window, self.group) for data in stack]
        found = solve_each(stack, self.embedding, max(self.group) + 1, self.parts)
        if (
            len(found) > 1
            and self.forecast is None
            and averages_together(self.parts, self.embedding)
        ):
            return self._sums(found)
        return [
            self._reduce(
                Factorization.of_triples(data, self.embedding, self.parts, triples), random
            )
            for data, triples, random in zip(stack, found, streams, strict=True)
        ]

    def _sums(self, found: list[Triples]) -> list[Array]:
        """The group's reconstruction in short replicates, which are quicker done in one call."""
        factors = zip(
            *((triples.sigma, triples.U.T, triples.V.T) for triples in found), strict=True
        )
        sigma, U, V = (
            np.concatenate([rows[self.group] for rows in factor], dtype=self.signal.dtype).T
            for factor in factors
        )
        components = average_each(self.parts, sigma, U, V, self.embedding)
        return list(components.reshape(len(found), -1, *self.signal.shape).sum(axis=1))

    def _reduce(self, d: Factorization, random: np.random.Generator) -> Array:
        if self.forecast is None:
            return d.sum(self.group)
        try:
            points = d.forecast(self.group, self.forecast.steps, self.forecast.method)
        except InputError as error:
            raise amended(error, "in a bootstrap replicate, ") from None
        return points + self.noise.draw(random, points.shape) if self.forecast.noisy else points


def result_shape(shape: Shape, forecast: Continuation | None) -> Shape:
    """The shape of what one replicate gives."""
    return shape if forecast is None else (forecast.steps, *shape[1:])


def require_replicates(settings: Settings, count: int, shape: Shape) -> None:
    """Refuse more replicates than can be held, with a working copy."""
    what = f"holding replicates={count} of {math.prod(shape)} points"
    settings.require_memory(2 * 8 * count * math.prod(shape), what, "ask for fewer")
