"""Our own threads: how many, a crew of them, and whether a fork has left others' behind."""

import concurrent.futures
import os
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import copy_context
from typing import Any, Self, TypeVar

from ssaref._settings.sources import get_settings

# Python refuses these imports once the main script has ended, and pyFFTW makes them through Dask.
with suppress(RuntimeError):
    import concurrent.futures.process
    import concurrent.futures.thread

R = TypeVar("R")

_PF_FORKNOEXEC = 0x40  # Linux's flag for a process that was forked, and started no new program.


def usable_cores() -> int:
    """The cores on which this process may run."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def thread_count() -> int:
    """Return the ``threads`` setting. The default stops at four, past which memory is the limit."""
    return get_settings().threads or min(usable_cores(), 4)


def is_forked() -> bool:
    """Return whether this process is a fork of another.

    The thread pools of FFTW and OpenMP do not survive a fork, and a child that hands work to one
    waits for ever. A fork that came before ``import ssaref`` is recognised on Linux alone.
    """
    return _forked


def _was_forked() -> bool:
    try:
        with open("/proc/self/stat", "rb") as status:
            return bool(int(status.read().rpartition(b")")[2].split()[6]) & _PF_FORKNOEXEC)
    except (OSError, ValueError, IndexError):
        return False


_forked = _was_forked()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_forked=True))


class Crew:
    """Helper threads, which start on demand and end with the ``with`` block.

    They see the caller's settings. Where no thread can be had, as once the main script has ended,
    the caller does the work itself.

    Parameters
    ----------
    threads : int
        How many may work at once.
    scope : callable, optional
        Returns a context that a helper enters around each piece of work.
    """

    def __init__(
        self, threads: int, scope: Callable[[], AbstractContextManager[object]] = nullcontext
    ) -> None:
        self.threads, self._scope = threads, scope
        self._pool: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def submit(self, work: Callable[..., R], *arguments: Any) -> Future[R]:
        """Start ``work(*arguments)``, and return its future.

        Parameters
        ----------
        work : callable
            It gains from a thread only while it releases the GIL.
        *arguments
            What it is called with.
        """
        future, unclaimed = Future[R](), threading.Lock()

        def attempt() -> None:
            # A pool that fails to start a thread has queued the work all the same.
            if unclaimed.acquire(blocking=False) and future.set_running_or_notify_cancel():
                try:
                    with self._scope():
                        result = work(*arguments)
                except BaseException as error:
                    future.set_exception(error)
                else:
                    future.set_result(result)

        try:
            self._pool = self._pool or concurrent.futures.ThreadPoolExecutor(self.threads)
            self._pool.submit(copy_context().run, attempt)
        except RuntimeError:
            attempt()
        return future

    def share(self, work: Callable[[range], R], count: int, least: int = 1) -> list[R]:
        """Cut some items into even runs, one a thread, and return the result of each run in order.

        Parameters
        ----------
        work : callable
            Takes the range of one run. The caller's thread takes the first.
        count : int
            The number of items.
        least : int
            The fewest items that are worth a thread.
        """
        pieces = min(self.threads, count // max(least, 1))
        if pieces < 2:
            return [work(range(count))]
        first, *others = (
            range(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)
        )
        futures = [self.submit(work, run) for run in others]
        return [work(first), *(future.result() for future in futures)]
