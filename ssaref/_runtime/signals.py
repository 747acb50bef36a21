"""Ctrl-C and SIGTERM in a command's own process: it ends soon, quietly, and leaves nothing behind.

The first signal raises KeyboardInterrupt, so that `with` blocks tidy up, and later ones are
ignored. Python runs a handler only between its own instructions, and code may swallow the
exception. So a watching thread hears of the signal too, and ends the process if it lingers.
Where even that thread cannot run, a `Guard` does. The library installs none of this.
"""

import atexit
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import FrameType

from ssaref._runtime.files import discard_drafts
from ssaref._runtime.guard import Guard

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE = 1.0  # Seconds for the main thread to end by itself.


@dataclass
class _State:
    program: str = ""
    received: int = 0
    answer: str = "exit"  # Or "raise", or "wait".
    announced: bool = False
    guard: Guard | None = None


_state = _State()


def take_over(program: str) -> None:
    """Answer the signals for the rest of this process's life, unless they were to be ignored."""
    heard = [n for n in _SIGNALS if signal.getsignal(n) != signal.SIG_IGN]
    _state.program = program
    before = {number: signal.signal(number, _handle) for number in heard}
    ear, mouth = socket.socketpair()
    mouth.setblocking(False)
    wakeup = mouth.detach()
    signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)

    if hasattr(os, "fork"):
        with suppress(OSError):  # The system may have no process to spare.
            _state.guard = Guard(ear, wakeup, heard, f"{program}: interrupted\n")
            atexit.register(_state.guard.dismiss)
            ear.detach()  # It stays open, so that the interpreter's writes never fail.
            ear = _state.guard.ear

        # Checked code may fork, and a signal to its child is none to us, not even an early one.
        forking = threading.local()

        def block() -> None:
            forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, heard)

        def unblock() -> None:
            signal.pthread_sigmask(signal.SIG_SETMASK, forking.mask)

        def hand_back() -> None:
            if signal.set_wakeup_fd(-1) == wakeup:
                os.close(wakeup)
            for number, handler in before.items():
                signal.signal(number, handler)
            unblock()

        os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=hand_back)

    threading.Thread(target=_watch, args=(ear,), daemon=True, name="ssaref-signals").start()


@contextmanager
def answering(answer: str) -> Iterator[None]:
    """Inside this block a signal is to "raise" KeyboardInterrupt, or to "wait" for its end.

    Whatever else an interrupted block raises is a consequence, and becomes KeyboardInterrupt.
    """
    before, _state.answer = _state.answer, answer
    try:
        yield
    finally:
        _state.answer = before
        if _state.received:
            raise KeyboardInterrupt


def announce(program: str) -> int:
    """Say, once, that the program was interrupted. Return the status as a shell would have it."""
    if not _state.announced:
        _state.announced = bool(_state.program)
        with suppress(OSError, RuntimeError):  # A closed stream, or one that is being written.
            print(f"{program}: interrupted", file=sys.stderr, flush=True)
    return 128 + (_state.received or signal.SIGINT)


def _handle(number: int, frame: FrameType | None) -> None:
    _receive(number)
    for each in _SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    if _state.answer == "wait":
        return
    if _state.answer == "exit" or _importing(frame):
        _exit()
    raise KeyboardInterrupt


def _importing(frame: FrameType | None) -> bool:
    """An exception in the middle of a compiled module's import can abort the process (torch)."""
    while frame and "importlib._bootstrap" not in frame.f_code.co_filename:
        frame = frame.f_back
    return frame is not None


def _watch(ear: socket.socket) -> None:
    with ear:
        while heard := ear.recv(1):
            if heard[0] in _SIGNALS:
                _receive(heard[0])
                time.sleep(_GRACE)
                _exit()


def _receive(number: int) -> None:
    _state.received = _state.received or number
    # What breaks from here on, such as the thread that serves a pool, breaks because of us.
    threading.excepthook = lambda _: None
    sys.unraisablehook = lambda _: None
    _kill_children()


def _kill_children() -> None:
    """End the processes of `multiprocessing` at once."""
    if processes := sys.modules.get("multiprocessing.process"):
        for child in processes.active_children():
            child.kill()


def _exit() -> None:
    try:
        _kill_children()
        discard_drafts()
        announce(_state.program)
        if _state.guard:
            _state.guard.dismiss()
    finally:
        os._exit(128 + _state.received)
