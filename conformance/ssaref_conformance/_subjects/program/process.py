"""A child process that is spoken to in lines, never waited on for ever, and never left behind."""

import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

from ssaref.errors import InputError
from ssaref_conformance._subjects.program import reaper

_CHUNK = 2**16
_TICK = 0.05  # Seconds between looks at whether the program is still alive.
_GRACE = 1.0  # Seconds for a program to leave by itself, and for its pipes to drain.
_LOG_LINES, _LOG_WIDTH = 5, 200


class Stopped(Exception):
    """No further line will come from the program. The message says why."""


class Silent(Stopped):
    """The program lives, but the awaited line did not come in time."""


class Process:
    """A running program, with a thread on each pipe so that no read or write can block us."""

    def __init__(self, argv: Sequence[str]) -> None:
        self._log: deque[str] = deque(maxlen=_LOG_LINES)
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # Bounded, so that a flood of output blocks the program and does not fill our memory.
        self._inbox: queue.Queue[bytes] = queue.Queue(maxsize=16)
        self._pending = bytearray()
        self._closed = threading.Event()
        self._child = _start(argv)
        jobs = [
            (self._write, self._child.stdin),
            (self._read, self._child.stdout),
            (self._listen, self._child.stderr),
        ]
        self._threads = [threading.Thread(target=f, args=(p,), daemon=True) for f, p in jobs]
        for thread in self._threads:
            thread.start()

    def send(self, line: bytes) -> None:
        """Queue a line for the program's input, and return at once."""
        self._outbox.put(line + b"\n")

    def lines(self, timeout: float, longest: int) -> Iterator[bytes]:
        """Yield the lines of its output for `timeout` seconds in all, then raise `Stopped`."""
        deadline, searched = time.monotonic() + timeout, 0
        while time.monotonic() < deadline:
            end = self._pending.find(b"\n", searched)
            if (len(self._pending) if end < 0 else end) > longest:
                raise Stopped(f"wrote an oversized line, past {longest:,} bytes")
            if end < 0:
                searched = len(self._pending)
                self._receive()
                continue
            line, searched = bytes(self._pending[:end]), 0
            del self._pending[: end + 1]
            yield line
        self.note(self._pending)
        raise Silent(f"gave no answer within {timeout:g} s")

    def note(self, line: bytes | bytearray) -> None:
        """Keep a line of log, to be shown if the program fails."""
        if text := line[:_LOG_WIDTH].decode(errors="replace").strip():
            self._log.append(text)

    def last_words(self) -> list[str]:
        """The latest lines of log, from either stream."""
        return list(self._log)

    def close(self, *, wait: bool = False) -> None:
        """End the program and all that it started. With `wait`, let it first see end of input."""
        if self._closed.is_set():
            return
        self._closed.set()
        try:
            self._outbox.put(None)
            if wait:
                with suppress(subprocess.TimeoutExpired):
                    self._child.wait(_GRACE)
        finally:
            _end(self._child)
        for thread in self._threads:
            thread.join(_GRACE)

    def _receive(self) -> None:
        # Looked at first: once it has exited, all that it wrote is in the pipe. The pipe itself
        # may never close, if a child of the program inherited it.
        has_exited = self._child.poll() is not None
        try:
            chunk = self._inbox.get(timeout=_GRACE if has_exited else _TICK)
        except queue.Empty:
            if not has_exited:
                return
            chunk = b""
        if chunk:
            self._pending += chunk
            return
        self.note(self._pending)
        try:
            status = self._child.wait(_GRACE)
        except subprocess.TimeoutExpired:
            raise Stopped("closed its standard output") from None
        if (number := status - reaper.SIGNALLED) in signal.valid_signals():
            raise Stopped(f"was ended by signal {number} ({signal.strsignal(number)})")
        raise Stopped(f"exited with status {status}")

    def _write(self, pipe: IO[bytes]) -> None:
        # A broken pipe means that the program is gone, which the reading side reports.
        with suppress(OSError), pipe:
            while (line := self._outbox.get()) is not None:
                rest = memoryview(line)
                while rest:
                    rest = rest[pipe.write(rest) :]

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := pipe.read(_CHUNK):
                self._deliver(chunk)
        self._deliver(b"")

    def _deliver(self, chunk: bytes) -> None:
        while not self._closed.is_set():
            with suppress(queue.Full):
                return self._inbox.put(chunk, timeout=_TICK)
        return None

    def _listen(self, pipe: IO[bytes]) -> None:
        partial = b""
        with pipe:
            while chunk := pipe.read(_CHUNK):
                *complete, partial = (partial + chunk).split(b"\n")
                partial = partial[:_LOG_WIDTH]
                for line in complete[-2 * _LOG_LINES :]:
                    self.note(line)
        self.note(partial)


def _start(argv: Sequence[str]) -> "subprocess.Popen[bytes]":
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
            bufsize=0,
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
