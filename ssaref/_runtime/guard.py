"""The last resort of an interrupted command: a small process that kills it.

Compiled code can keep Python's global lock for as long as it runs, as SciPy's SVD does, or checked
code that hangs. No thread of the command can then act on a signal, but the interpreter still
writes the signal's number to a socket. The guard listens there, and passes on what it hears.
"""

import os
import signal
import socket
import threading
from collections.abc import Collection
from contextlib import suppress

_PATIENCE = 1.7  # Seconds: longer than the command gives itself, and under the two that we promise.


class Guard:
    """A forked child that lives until it is dismissed, or until `mouth` closes with this process.

    Make it before the process has threads. `mouth` is the descriptor at the other end of `ear`,
    and what is written to it now comes out of `self.ear`.
    """

    def __init__(
        self, ear: socket.socket, mouth: int, numbers: Collection[int], farewell: str
    ) -> None:
        self.ear, relay = socket.socketpair()
        self._command, self._farewell = os.getpid(), farewell
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)  # For good, in the child.
        try:
            self._pid = os.fork()
            if not self._pid:
                try:
                    os.close(mouth)
                    self._listen(ear, relay, numbers)
                finally:
                    os._exit(0)
        finally:
            relay.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def dismiss(self) -> None:
        """End the guard and wait for it, so that it does not outlive the command."""
        if os.getpid() == self._command:
            with suppress(OSError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)

    def _listen(self, ear: socket.socket, relay: socket.socket, numbers: Collection[int]) -> None:
        deadline = threading.Timer(_PATIENCE, self._kill)
        while heard := ear.recv(1):
            if heard[0] in numbers and not deadline.ident:
                deadline.start()
            relay.send(heard)

    def _kill(self) -> None:
        if os.getppid() == self._command:
            with suppress(OSError):
                os.write(2, self._farewell.encode())
            os.kill(self._command, signal.SIGKILL)
