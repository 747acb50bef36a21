"""Faults that show only at some size, shape, rank or sequence of calls.

Each factory draws its threshold from a generator, so that no check can be fitted to it. Below the
threshold, and on every series of up to 260 points, the subject is right.
"""

from . import chunks, fft_lengths, iterations, overflow, parts, shortcuts, state
from .planting import Planted

__all__ = ["FACTORIES", "Planted"]

FACTORIES = tuple(
    factory
    for module in (shortcuts, iterations, overflow, fft_lengths, chunks, state, parts)
    for factory in module.FACTORIES
)
