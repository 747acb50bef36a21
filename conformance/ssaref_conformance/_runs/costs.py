"""What a case took in time and memory, and from that what a longer one would take."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

_TICK = 0.01
# Dense SSA grows as N³ at worst, in time and, where it keeps every elementary matrix, in memory.
_STEEPEST = 3.0


@dataclass
class Cost:
    """The seconds, and the bytes beyond those in use before, that a case of some length took."""

    length: int
    seconds: float = 0.0
    memory: float = 0.0


# What is assumed of a subject that has yet to be measured.
_FIRST = Cost(260, 0.01, 4e6)


def _family() -> list[psutil.Process]:
    return [psutil.Process(), *psutil.Process().children(recursive=True)]


def in_use(processes: Sequence[psutil.Process] = ()) -> int:
    """The resident memory of this process and of those that it started."""
    total = 0
    for process in processes or _family():
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def available() -> int:
    """The memory that the machine can still give."""
    return int(psutil.virtual_memory().available)


@contextmanager
def metered(length: int) -> Iterator[Cost]:
    """Measure a block."""
    cost, processes, done = Cost(length), _family(), threading.Event()
    before, start = in_use(processes), time.monotonic()

    def watch() -> None:
        while not done.wait(_TICK):
            cost.memory = max(cost.memory, in_use(processes) - before)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield cost
    finally:
        cost.seconds = time.monotonic() - start
        done.set()
        watcher.join()


def predict(past: Sequence[Cost], length: int, *, linear: bool) -> Cost:
    """Carry on the growth between the last two costs, with half a power of N to spare.

    Code that is known not to form the matrix is nearly `linear`.
    """
    last, guess = past[-1] if past else _FIRST, Cost(length)
    for name in ("seconds", "memory"):
        now, power = getattr(last, name), _STEEPEST if len(past) > 1 else 2.0
        if linear:
            power = 1.1
        elif len(past) > 1 and now and (then := getattr(past[-2], name)):
            shown = math.log(now / then) / math.log(last.length / past[-2].length)
            power = min(max(shown, 0.7) + 0.5, _STEEPEST)
        setattr(guess, name, now * (length / last.length) ** power)
    return guess
