"""Sharing the cores: our own thread pool, the limit on BLAS's, and what a fork leaves of them."""

import concurrent.futures
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import copy_context
from typing import Any, Self, TypeVar

from ssaref._settings.settings import Settings, get_settings

# Python refuses these imports once the main script has ended, and pyFFTW makes them through Dask.
with suppress(RuntimeError):
    import concurrent.futures.process
    import concurrent.futures.thread

R = TypeVar("R")

_PF_FORKNOEXEC = 0x40  # Linux's flag for a process that was forked, and started no new program.


def usable_cores() -> int:
    """The cores on which this process may run, or from Python 3.13 on its PYTHON_CPU_COUNT."""
    if sys.version_info >= (3, 13):
        return os.process_cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """Return the ``threads`` setting. The default stops at four, past which memory is the limit."""
    return threads_of(get_settings())


def threads_of(settings: Settings) -> int:
    """`thread_count` under these settings."""
    return settings.threads or min(usable_cores(), 4)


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


def _note_fork() -> None:
    global _forked
    _forked = True


_forked = _was_forked()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


class cached_property(functools.cached_property[R]):  # noqa: TID251
    """The decorator of that name in `functools`, without the lock that it has on Python 3.11.

    All instances of a class share that lock. So calls in different threads would wait for each
    other, and a child that was forked meanwhile would wait for ever.

    Parameters
    ----------
    method : callable
        Computes the value. Two threads that ask one instance at once may both call it.
    """

    def __init__(self, method: Callable[[Any], R]) -> None:
        super().__init__(method)
        self.lock = nullcontext()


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


_RETRY_SECONDS = 0.05

_lock = threading.Lock()
_holders: list[int] = []  # The thread of each open block.
_owed: dict[Any, int] = {}  # The earlier size of each pool that all threads share.
_timer: threading.Timer | None = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread inside a ``with`` block, which may overlap others in any thread.

    Idle BLAS threads spin, and starve the threads that have work. One thread also makes rounding
    repeatable.
    """
    pools, thread = _controller().lib_controllers, threading.get_ident()
    own: dict[Any, int] = {}
    _holders.append(thread)
    try:
        with _lock:
            sizes = {pool: size for pool in pools if (size := pool.num_threads or 1) > 1}
            for pool, size in sizes.items():
                (_owed if _is_shared(pool) else own)[pool] = size
            _resize(dict.fromkeys(sizes, 1))
            for pool in sizes:
                if pool.num_threads > 1:  # The program's own limit, set in another thread, rules.
                    _owed.pop(pool, None)
        yield
    finally:
        with _lock:
            _holders.remove(thread)
            _give_back(own)
            _settle()


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own.)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _is_shared(pool: Any) -> bool:
    """Others may have a size for each thread, which only that thread can give back."""
    return bool(pool.internal_api == "openblas" and pool.threading_layer != "openmp")


def _give_back(sizes: dict[Any, int]) -> None:
    # A pool that is no longer at 1 was resized by its owner meanwhile.
    _resize({pool: size for pool, size in sizes.items() if pool.num_threads == 1})
    for pool in [pool for pool in sizes if pool.num_threads != 1]:
        del sizes[pool]


def _settle() -> None:
    """Give the shared pools back, once the last block has ended. Called with the lock held.

    A `threadpool_limits` block that another thread opened meanwhile locks us out, and will end by
    restoring the 1 that it found. So a timer tries again until that has happened.
    """
    global _timer
    if _holders or _timer:
        return
    _give_back(_owed)
    if _owed:
        with suppress(RuntimeError):  # No thread can be had.
            timer = threading.Timer(_RETRY_SECONDS, _settle_again)
            timer.daemon = True
            timer.start()
            _timer = timer


def _settle_again() -> None:
    global _timer
    with _lock:
        _timer = None
        _settle()


@functools.cache
def _empty_limit() -> Any:
    """A block of threadpoolctl's that selects nothing, and so restores nothing.

    A thread that resizes a shared pool locks every other out until it leaves such a block.
    """
    return _controller().select(user_api=[]).limit()


def _resize(sizes: Mapping[Any, int]) -> None:
    if sizes:
        with _empty_limit():
            for pool, size in sizes.items():
                pool.set_num_threads(size)


def _forget_other_threads() -> None:
    """Only the thread that forked lives on in the child, so the others' blocks never end."""
    _holders[:] = [thread for thread in _holders if thread == threading.get_ident()]
    _lock.release()
    _settle_again()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_forget_other_threads
    )
