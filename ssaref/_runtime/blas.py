"""Holding BLAS to one thread for a while, and leaving it as it was found."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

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


@cache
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


def _resize(sizes: Mapping[Any, int]) -> None:
    if sizes:
        # From threadpoolctl 3.8 on, a thread that resizes a shared pool locks every other out
        # until it leaves a `with` block. This one selects nothing, and so restores nothing.
        with _controller().select(user_api=[]).limit():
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
