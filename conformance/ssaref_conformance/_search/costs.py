"""What a case took in time and memory, and from that what a longer one would take."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import psutil

_TICK = 0.01
_FILLING = 4e9  # The bytes of fresh memory that can be written in a second.
# Dense SSA grows as N³ at worst, in time and, where it keeps every elementary matrix, in memory.
# With one short side it grows more slowly, and code that never forms the matrix is nearly linear.
_DENSE, _THIN, FAST = 3.0, 1.6, 1.1
# A matrix of so many entries cannot be formed unnoticed.
_LARGE = 10**7


@dataclass
class Cost:
    """The CPU time, the bytes beyond those in use before, and the wall time that a case took.

    They grow with the `length` to the `power`, at most.
    """

    length: int
    seconds: float = 0.0
    memory: float = 0.0
    wall: float = 0.0
    power: float = _DENSE

    def at(self, length: int) -> "Cost":
        """What a longer case of the same shape may take."""
        factor = (length / self.length) ** self.power
        return Cost(length, self.seconds * factor, self.memory * factor, self.wall * factor)


# What is assumed of a subject that has yet to be measured.
FIRST = Cost(260, 0.01, 4e6, 0.01, 2)


def _family() -> list[psutil.Process]:
    return [psutil.Process(), *psutil.Process().children(recursive=True)]


def in_use(processes: Sequence[psutil.Process] = ()) -> int:
    """The resident memory of this process and of those that it started."""
    total = 0
    for process in processes or _family():
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def cpu_time(processes: Sequence[psutil.Process] = ()) -> float:
    """The seconds of CPU that they have had, which the load on the machine hardly changes."""
    total = time.process_time()  # It is finer than what psutil has for this process.
    for i, process in enumerate(processes or _family()):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[0 if i else 2 : 4])
    return total


def available(root: Path = Path("/")) -> int:
    """The memory that the machine, and every control group around this process, can still give."""
    limits = []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # One with no limit says "max".
                    limits.append(
                        int(Path(f"{root}/sys/fs/cgroup/{controllers}{folder}", name).read_text())
                    )
    return int(min(psutil.virtual_memory().available, min(limits, default=2**62) - in_use()))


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
    ticks, start = [time.monotonic()], cpu_time(family)

    def watch() -> None:
        processes = family
        while not done.wait(_TICK):
            processes = processes if len(ticks) % 20 else _family()  # A call may start a program.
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
        cost.wall, cost.seconds = ticks[-1] - ticks[0], cpu_time(family) - start
        blind = max(b - a for a, b in pairwise(ticks)) - 3 * _TICK
        unseen = _peak() - own if _peak() > peak else min(peak - own, blind * _FILLING) * wary
        cost.memory = max(cost.memory, unseen)


def growth(L: int, K: int, memory: float) -> float:
    """The most that costs can grow, as a power of N, given the matrices that this memory held."""
    if _LARGE <= L * K > memory / 4:
        return FAST
    return _THIN if max(_LARGE, memory, 1000 * min(L, K) ** 2) < max(L, K) ** 2 else _DENSE
