"""What a case took in time and memory, and from that what a longer one would take."""

import math
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise

import psutil

_TICK = 0.01
_FILLING = 4e9  # The bytes of fresh memory that can be written in a second.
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


def _peak() -> int:
    """The most resident memory that this process has ever had."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


@contextmanager
def metered(length: int, *, wary: bool = True) -> Iterator[Cost]:
    """Measure a block.

    A thread samples the memory. Compiled code can keep it from running, and then the process's
    peak says how much it missed. Under an older peak that is a guess, made only if `wary`.
    """
    cost, family, done = Cost(length), _family(), threading.Event()
    before, own, peak = in_use(family), in_use(family[:1]), _peak()
    ticks = [time.monotonic()]

    def watch() -> None:
        processes = family
        while not done.wait(_TICK):
            processes = processes if len(ticks) % 4 else _family()  # A call may start a program.
            cost.memory = max(cost.memory, in_use(processes) - before)
            ticks.append(time.monotonic())

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield cost
    finally:
        done.set()
        watcher.join()
        ticks.append(time.monotonic())
        cost.seconds = ticks[-1] - ticks[0]
        blind = max(b - a for a, b in pairwise(ticks)) - 3 * _TICK
        unseen = _peak() - own if _peak() > peak else min(peak - own, blind * _FILLING) * wary
        cost.memory = max(cost.memory, unseen)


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
