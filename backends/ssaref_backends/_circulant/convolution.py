"""Circular convolution's bookkeeping: the transform size, and blocks cut to fit the cache."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from scipy.fft import next_fast_len

from ssaref.protocols import Shape
from ssaref.toolkit import is_forked
from ssaref_backends._crew import crew_of
from ssaref_backends._engine_base import Engine, Plan
from ssaref_backends._runs import runs

T = TypeVar("T")
R = TypeVar("R")

_SHARED_POINTS = 2**19  # Less work than this does not repay waking a thread.
_THREADED_LENGTH = 2**17  # A shorter transform gains nothing from a second thread.
_LARGEST_BUFFERED = 2**21  # Past this size, buffers for each thread cost too much memory.


@lru_cache(maxsize=256)
def fast_length(N: int) -> int:
    """A quick transform length. Any length of N or more gives the same convolution."""
    # Lengths with few factors of 2 are slow in every library, however smooth.
    unit = 16 if N > 256 else 1
    lengths = [unit * next_fast_len(-(-N // unit), real=True)]
    while (longer := unit * next_fast_len(lengths[-1] // unit + 1, real=True)) <= 1.13 * N:
        lengths.append(longer)

    def cost(n: int) -> float:
        # Measured on FFTW: factors of 3 are slow, and of 5 too until powers of 2 thrash the cache.
        threes, fives = (math.log(math.gcd(n, prime**3), prime) for prime in (3, 5))
        return float(
            n * (1.1 if n < 2**15 else 1.04) ** threes * (1.1 if n < 4096 else 0.94) ** fives
        )

    return min(lengths, key=cost)


def fast_size(shape: Shape) -> Shape:
    """A `fast_length` for each axis."""
    return tuple(map(fast_length, shape))


def transform_cost(points: int, count: int = 1) -> float:
    """Roughly the nanoseconds for `count` transforms, with the copy and the product beside each.

    A point costs more once the transform has left the cache, and Python adds to every chunk.
    """
    chunks = -(-count // max(1, Engine.chunk_points // points))
    return float(count * points * (1 + 1.6 * max(1, points / 4096) ** 0.25) + 4000 * chunks)


def valid_part(given: Shape, wanted: Shape) -> tuple[slice, ...]:
    """Where the product lies in a convolution with reversed vectors of the `given` shape."""
    return (slice(None), *(slice(m - 1, m - 1 + n) for m, n in zip(given, wanted, strict=True)))


class Convolver:
    """The plans of one engine for transforms of one size."""

    def __init__(self, engine: Engine, size: Shape) -> None:
        self.engine, self.size = engine, size
        self.points = math.prod(self.size)
        self._plans = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Convolver, (self.engine, self.size)

    def plan(self, count: int, *, alone: bool = True) -> Plan:
        """This thread's plan for `count` rows, made once. If it works `alone` it may use others."""
        # A library's threads do not survive a fork, and a child that asks for them waits for ever.
        spread = alone and self.points > _THREADED_LENGTH and not is_forked()
        plans: dict[Any, Plan] = self._plans.__dict__
        if (plan := plans.get(key := (count, spread))) is None:
            if len(plans) >= 8:
                plans.clear()
            threads = self.engine.threads if spread else 1
            plan = plans[key] = self.engine.plan(count, self.size, threads)
        return plan

    def chunks(self, count: int) -> list[slice]:
        """Cut `count` rows into the groups that are transformed together."""
        return runs(count, self.engine.chunk_points // self.points)

    def shares(self, items: int, transforms: int) -> bool:
        """Whether so many items, which take so many transforms in all, repay our own threads."""
        threads = min(self.engine.threads, items // 2)
        return threads > 1 and _SHARED_POINTS / transforms <= self.points <= _LARGEST_BUFFERED

    def share(
        self, work: Callable[[Sequence[T], bool], R], items: Sequence[T], transforms: int
    ) -> list[R]:
        """Call ``work(some, alone)`` on runs that cover the items, in threads if that pays.

        The items take so many `transforms` in all. `alone` is what `work` should tell `plan`.
        """
        if not self.shares(len(items), transforms):
            return [work(items, True)]
        with crew_of(self.engine) as crew:
            return crew.share(lambda run: work(items[run.start : run.stop], False), len(items), 2)

    def over_rows(self, count: int, work: Callable[[Plan, slice], object]) -> None:
        """Call ``work(plan, rows)`` on chunks that cover `count` rows, in threads if that pays."""

        def some(chunks: Sequence[slice], alone: bool) -> None:
            for rows in chunks:
                work(self.plan(rows.stop - rows.start, alone=alone), rows)

        self.share(some, self.chunks(count), count)
