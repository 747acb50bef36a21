"""Run a program, and end all that it started once it exits, or we are told to, or our parent dies.

A script, started as ``python -I -S reaper.py PARENT_PID PROGRAM ...``: only a separate process
can still clean up after the checker has been killed. It exits with the program's status.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from glob import glob
from pathlib import Path

SIGNALLED = 128  # Plus the signal's number, as a shell reports it.

_PR_SET_CHILD_SUBREAPER = 36


def reap(parent: int, argv: list[str]) -> int:
    """The program shares our pipes, and has a process group of its own."""
    told: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: told.append(number))
    _adopt_orphans()
    try:
        program = subprocess.Popen(argv, start_new_session=True)
    except OSError as error:
        sys.exit(f"cannot start {argv[0]!r}: {error.strerror}")
    os.close(0)
    os.close(1)  # Else nobody would notice the program closing its own.
    while program.poll() is None and not told and os.getppid() == parent:
        time.sleep(0.02)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(program.pid, signal.SIGKILL)
    status = program.wait()
    # Each death hands the next generation to us.
    while children := _children():
        for child in children:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    return status if status >= 0 else SIGNALLED - status


def _adopt_orphans() -> None:
    """On Linux, even a descendant that left the group becomes our child when its parent dies."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _children() -> list[int]:
    found = []
    for path in map(Path, glob("/proc/[0-9]*/stat")):
        with suppress(OSError, IndexError):
            if int(path.read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(path.parent.name))
    return found


if __name__ == "__main__":
    sys.exit(reap(int(sys.argv[1]), sys.argv[2:]))
