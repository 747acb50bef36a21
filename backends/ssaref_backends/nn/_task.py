"""What one call asks for: its sizes, and the memory that it takes."""

import math
from dataclasses import dataclass

import numpy as np

from ssaref import Settings
from ssaref.toolkit import require_memory

# Beside the triples, a series in the works has its own transform and its gradient's, the buffers of
# three plans, and the vectors of a solve. Each is about as long as the series.
_WORK_VECTORS = 24


@dataclass(frozen=True)
class Task:
    """A sorted `group` of a `batch` of series, whose trajectory matrices have `sides` L ≤ K."""

    batch: tuple[int, ...]
    sides: tuple[int, int]
    group: list[int]
    differentiable: bool
    settings: Settings

    @property
    def length(self) -> int:
        return sum(self.sides) - 1

    @property
    def rank(self) -> int:
        return self.group[-1] + 1

    def held_bytes(self, members: int) -> int:
        """The memory beside a solver's own, while a stack of so many series is in the works."""
        # The result, in pieces and whole, and the triples that wait for the backward pass.
        kept = math.prod(self.batch) * (2 + self.rank * self.differentiable)
        vectors = kept + members * (_WORK_VECTORS + 2 * self.rank)
        return vectors * self.length * np.dtype(self.settings.dtype).itemsize

    def stack_size(self, points: int) -> int:
        """How many series go together, within so many points. If not even one fits, refuse."""
        count, least = math.prod(self.batch), self.held_bytes(1)
        what = f"reconstructing {count} series of {self.length} points from {self.rank} triples"
        require_memory(least, what, "give fewer or shorter series")
        each = least - self.held_bytes(0)
        # Most of what is left goes to the Lanczos vectors.
        room = (self.settings.memory_limit - least) // (8 * each)
        return max(1, min(points // self.length, room))

    def name(self, member: int) -> str:
        """How the caller would index a series."""
        index = ", ".join(map(str, np.unravel_index(member, self.batch)))
        return f"tensor[{index}]" if self.batch else "the series"
