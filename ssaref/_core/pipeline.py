"""`decompose`: validate, choose the parts, run them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

from ssaref._core.automatic_rank import above_noise
from ssaref._core.decomposition import Decomposition
from ssaref._data.geometry import matrix_shape
from ssaref._data.kinds import Kind, read_data
from ssaref._data.validation import check_fixed_or_auto, to_precision
from ssaref._runtime.memory import require_memory
from ssaref._settings.parts import Parts, choose
from ssaref._settings.sources import pinned, resolve
from ssaref._settings.values import Tuning
from ssaref.protocols import Array, Backend, Shape, Triples, TruncatedSVD, Window


def decompose(
    data: Any,
    window: Window | None = None,
    rank: int | Literal["auto"] | None = None,
    backend: str | Backend | None = None,
    solver: str | TruncatedSVD | None = None,
    **settings: Unpack[Tuning],
) -> Decomposition:
    """Embed the data and find the leading singular triples of the trajectory matrix.

    Parameters
    ----------
    data : array-like, pandas Series or DataFrame, or torch tensor
        Real, finite and evenly spaced. They are neither centred nor scaled.
    window : int or (int, int), optional
        For a series of N points, 1 < window < N; the default is (N + 1) // 2. For a 2-D array,
        an integer gives multichannel SSA with time down axis 0, and a pair gives 2D-SSA.
    rank : int or "auto", optional
        How many triples to compute; the default is min(50, L, K). "auto" computes those that stand
        above the noise in the data: one at the least, and 200 at the most.
    backend, solver, **settings
        Settings for this call alone. See `Settings`.

    Examples
    --------
    >>> d = decompose([1, 2, 3, 4, 5], window=2)
    >>> d.sigma.round(3)
    array([9.152, 0.489])
    >>> d.reconstruct([0, 1]).round(12)
    array([1., 2., 3., 4., 5.])
    """
    values, kind = read_data(data)
    sides, count = check_fixed_or_auto(values.shape, window, rank)
    parts = parts_for(kind, len(sides), {"backend": backend, "solver": solver, **settings})
    return run(values, kind, sides, count, parts)


def parts_for(kind: Kind, ndim: int, arguments: Mapping[str, object]) -> Parts:
    """The parts for one public call, with its settings fixed from here on."""
    settings = resolve(arguments)[0]
    if kind.device is not None and settings.device is None:
        settings = replace(settings, device=kind.device)
    return choose(settings, ndim=ndim)


def run(values: Array, kind: Kind, window: Shape, rank: int | None, parts: Parts) -> Decomposition:
    """Decompose validated data, which the result keeps and makes read-only. None is rank="auto"."""
    values = to_precision(values, window, parts.settings.dtype)
    values.flags.writeable = False
    triples = solve(values, window, rank, parts) if rank else above_noise(values, window, parts)
    return Decomposition(values, kind, window, triples, parts)


def solve(values: Array, window: Shape, rank: int, parts: Parts) -> Triples:
    """The bare triples of validated data in the working precision."""
    L, K = matrix_shape(values.shape, window)
    with pinned(parts.settings):
        # What any method needs. Each part refuses its own excess before it allocates.
        needed = (2 * rank * (L + K) + 4 * math.prod(values.shape)) * values.itemsize
        require_memory(needed, f"rank={rank} of a {L} x {K} matrix", "lower the rank")
        return parts.solver(parts.operator(values, window), rank)
