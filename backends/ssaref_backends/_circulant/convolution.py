"""Circular convolution's bookkeeping: the transform size, and blocks cut to fit the cache."""

import math
from collections.abc import Callable
from threading import get_ident

from scipy.fft import next_fast_len

from ssaref.protocols import Shape
from ssaref.toolkit import Crew, is_forked
from ssaref_backends._engine_base import Engine, Plan

_CHUNK_POINTS = 2**15  # Rows go through together while their buffers fit the L2 cache.
_THREADED_POINTS = 2**18  # Less work than this does not repay starting threads.
_THREADED_LENGTH = 200_000  # A shorter transform gains nothing from a second thread.
_LARGEST_BUFFERED = 2**21  # Past this size, buffers for each thread cost too much memory.


def fast_length(N: int) -> int:
    """A quick transform length. Any length of N or more gives the same convolution."""
    # Lengths with few factors of 2 are slow in every library, however smooth.
    unit = 16 if N > 256 else 1
    return unit * next_fast_len(-(-N // unit), real=True)


class Convolver:
    """The plans of one engine for data of one shape."""

    def __init__(self, engine: Engine, shape: Shape) -> None:
        self.engine = engine
        self.size = tuple(map(fast_length, shape))
        self.points = math.prod(self.size)
        self._plans: dict[tuple[int, int, int], Plan] = {}

    def plan(self, count: int) -> Plan:
        """This thread's plan for `count` rows, made once."""
        # A library's threads do not survive a fork, and a child that asks for them waits for ever.
        threads = 1 if self.points < _THREADED_LENGTH or is_forked() else self.engine.threads
        key = (get_ident(), count, threads)
        if (plan := self._plans.get(key)) is None:
            if len(self._plans) >= 8:
                self._plans.clear()
            plan = self._plans[key] = self.engine.plan(count, self.size, threads)
        return plan

    def chunks(self, count: int) -> list[slice]:
        """Cut `count` rows into the groups that are transformed together."""
        step = max(1, _CHUNK_POINTS // self.points)
        return [slice(i, min(i + step, count)) for i in range(0, count, step)]

    def over_rows(self, count: int, work: Callable[[Plan, slice], object]) -> None:
        """Call ``work(plan, rows)`` on chunks that cover `count` rows, in threads if that pays."""
        chunks = self.chunks(count)
        threads = min(self.engine.threads, len(chunks) // 2)
        if threads < 2 or count * self.points < _THREADED_POINTS or self.points > _LARGEST_BUFFERED:
            for rows in chunks:
                work(self.plan(rows.stop - rows.start), rows)
            return

        def share(mine: range) -> None:
            plans: dict[int, Plan] = {}
            for rows in chunks[mine.start : mine.stop]:
                if (n := rows.stop - rows.start) not in plans:
                    plans[n] = self.engine.plan(n, self.size, 1)
                work(plans[n], rows)

        with Crew(threads, self.engine.scope) as crew:
            crew.share(share, len(chunks))
