"""Sharing the cores: BLAS is held to one thread while our own threads work."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from ssaref._settings.sources import get_settings

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """The ``threads`` setting. Past four, the default would only wait for memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return get_settings().threads or min(cores or 1, 4)


class Crew:
    """The caller and some helper threads, which start on demand and end with the ``with`` block."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[[T], R], item: T) -> Future[R]:
        """Give a helper some work that releases the GIL."""
        self._pool = self._pool or ThreadPoolExecutor(self.threads)
        return self._pool.submit(work, item)

    def share(self, work: Callable[[range], R], count: int, least: int = 1) -> list[R]:
        """Call `work` on even runs of `count` items: one a thread, each of `least` or more."""
        pieces = min(self.threads, count // max(least, 1))
        if pieces < 2:
            return [work(range(count))]
        first, *others = (
            range(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)
        )
        futures = [self.start(work, run) for run in others]
        return [work(first), *(future.result() for future in futures)]


class _SerialBlas:
    """The limit is process-wide, so the first caller in sets it and the last one out lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._libraries: Any = None
        self._limit: Any = None
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._new_lock)

    def _new_lock(self) -> None:
        self._lock = threading.Lock()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._libraries is None:
                import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own.)
                from threadpoolctl import ThreadpoolController

                self._libraries = ThreadpoolController().select(user_api="blas")
            if not self._holders:
                self._limit = self._libraries.limit(limits=1)
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.restore_original_limits()


# Idle BLAS threads spin, and starve FFT threads. One thread also makes rounding repeatable.
serial_blas = _SerialBlas()
