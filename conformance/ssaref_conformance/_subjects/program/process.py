"""A child process that is spoken to in lines, never waited on for ever, and never left behind."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import IO, Any, TypeVar

from ssaref.errors import InputError
from ssaref_conformance._subjects.program import reaper

T = TypeVar("T")

_GRACE = 1.0  # Seconds for a program to leave by itself, and for its pipes to drain.
_LOG_LINES, _LOG_WIDTH = 5, 200


class Stopped(Exception):
    """No further line will come from the program. The message says why."""


class Process:
    """A running program. Its pipes are used in threads, so that no read or write can block us.

    Attributes
    ----------
    log : deque of str
        The latest lines from either stream that were not awaited.
    """

    def __init__(self, argv: Sequence[str]) -> None:
        self.log, self._child = deque[str](maxlen=_LOG_LINES), _start(argv)
        self._jobs = [self._listen(self._child.stderr)]

    def send(self, line: bytes) -> None:
        """Write a line, and return at once. If the program is gone, `receive` says so."""
        stdin = self._child.stdin
        _in_background(lambda: (stdin.write(line + b"\n"), stdin.flush()))

    def receive(self, parse: Callable[[bytes], T | None], timeout: float, longest: int) -> T:
        """What `parse` makes of the first line that it takes. Raise `Stopped` or `TimeoutError`."""
        self._jobs[1:] = [reading := _in_background(lambda: self._read(parse, longest))]
        return reading.result(min(timeout, threading.TIMEOUT_MAX))

    def note(self, line: bytes) -> None:
        """Keep a line of log, to be shown if the program fails."""
        if text := line[:_LOG_WIDTH].decode(errors="replace").strip():
            self.log.append(text)

    def close(self, *, patiently: bool = False) -> None:
        """End the program and all that it started. It may first get to see the end of its input."""
        child = self._child
        jobs = [*self._jobs, _in_background(child.stdin.close), self._listen(child.stdout)]
        try:
            with suppress(subprocess.TimeoutExpired):
                child.wait(_GRACE * patiently)
        finally:
            _end(child)
        wait(jobs, _GRACE)

    def _read(self, parse: Callable[[bytes], T | None], longest: int) -> T:
        while (line := self._child.stdout.readline(longest)).endswith(b"\n"):
            if (found := parse(line)) is not None:
                return found
            self.note(line)
        self.note(line)
        if len(line) == longest:
            raise Stopped(f"wrote an oversized line, past {longest:,} bytes")
        try:
            status = self._child.wait(_GRACE)
        except subprocess.TimeoutExpired:
            raise Stopped("closed its standard output") from None
        if (number := status - reaper.SIGNALLED) in signal.valid_signals():
            raise Stopped(f"was ended by signal {number} ({signal.strsignal(number)})")
        raise Stopped(f"exited with status {status}")

    def _listen(self, pipe: IO[bytes]) -> Future[Any]:
        """Log the start of each line, to the end of the pipe."""

        def listen() -> None:
            with pipe:
                while line := pipe.readline(_LOG_WIDTH):
                    self.note(line)
                    while line and not line.endswith(b"\n"):
                        line = pipe.readline(2**16)

        return _in_background(listen)


def _in_background(work: Callable[[], T]) -> Future[T]:
    """A daemon does it, since a descendant of the program may hold a pipe open for ever."""
    future = Future[T]()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _start(argv: Sequence[str]) -> Any:
    kept = [sys.executable, "-I", "-S", reaper.__file__, str(os.getpid()), *argv]
    pipe = subprocess.PIPE
    try:
        if (path := shutil.which(argv[0])) is None:
            raise ValueError("it is not executable" if os.path.exists(argv[0]) else "not found")
        # In a session of its own, so that Ctrl-C reaches us alone and we end things in order.
        return subprocess.Popen(
            [path, *argv[1:]] if sys.platform == "win32" else kept,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot start {argv[0]!r} ({error}): give a program on the PATH, or its path, with "
            "each argument as a word of its own"
        ) from None


def _end(child: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32" and child.poll() is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(child.pid)], capture_output=True)
    child.terminate()
    child.wait()
