"""`fill_gaps`: validate, choose what was not given, and iterate until the fill settles."""

import logging
import math
from itertools import islice
from typing import Any, Unpack

import numpy as np

from ssaref._applications.gaps.completion import Completion, highest_rank
from ssaref._applications.gaps.cross_validation import cross_validate, default_windows
from ssaref._applications.gaps.subspace import METHODS, from_subspace
from ssaref._core.decomposition import BASES
from ssaref._core.pipeline import parts_for
from ssaref._data.geometry import Mask, binary_scale, largest, matrix_shape
from ssaref._data.kinds import Kind, read_data
from ssaref._data.validation import (
    check_choice,
    check_integer,
    check_rank,
    check_window,
    to_precision,
)
from ssaref._runtime.blas import serial_blas
from ssaref._runtime.progress import progress
from ssaref._settings.parts import Parts
from ssaref._settings.sources import pinned
from ssaref._settings.values import Overrides
from ssaref.errors import ConvergenceError, InputError, UnsupportedError
from ssaref.protocols import Array, Shape, Window

# The error allowed in a filled point: a share of the data's range, or of the noise if that is more.
_OF_RANGE, _OF_NOISE = 1e-10, 1e-5


def fill_gaps(
    data: Any,
    window: Window | None = None,
    rank: int | None = None,
    *,
    method: str = "iterative",
    base: str = "original",
    max_iterations: int = 200,
    **settings: Unpack[Overrides],
) -> Any:
    """Fill the missing points with the values that SSA reconstructs there.

    Parameters
    ----------
    data : array-like, pandas Series or DataFrame, or torch tensor
        NaN or a mask marks each gap. For "iterative", no window needs to be free of gaps.
    window : int or (int, int), optional
        As for `decompose`. The default is chosen with the rank, from 8, 24 and 96; with a given
        rank it is 96. It is raised to three times the longest gap or the rank, and cut to
        (N + 1) // 2. A DataFrame is taken as channels; any other 2-D data need a window.
    rank : int, optional
        How many leading components make up the signal. The default is the rank that best
        predicts some known points, hidden for the purpose. A lower rank that fits the known points
        exactly is used instead.
    method : {"iterative", "sequential", "simultaneous"}
        "iterative" repeats SSA until the filled points settle. The other two decompose the whole
        windows once, and need `window` and `rank`. "sequential" blends the forecasts from both
        sides of each gap. "simultaneous" completes each window inside the signal's span.
    base : {"original", "reconstructed"}
        What those two start from: the known points, or their reconstruction.
    max_iterations : int
        Decompositions at the final rank after which it gives up.
    **settings
        Settings for this call alone. See `Settings`.

    Returns
    -------
    A float64 copy in the kind of the data, with the known points unchanged; a tensor comes back in
    the working precision. For "iterative", the estimated distance of each filled point from the
    fixed point is at most 1e-10 of the data's range or 1e-5 of the noise, whichever is more, where
    rounding allows. The window and rank used go to the logger "ssaref" at the level INFO.

    Raises
    ------
    ConvergenceError
        If the filled points do not settle.

    Examples
    --------
    >>> fill_gaps([1, 2, np.nan, 4, 5, 6, 7, np.nan], window=4, rank=2).round(8)
    array([1., 2., 3., 4., 5., 6., 7., 8.])
    """
    values, kind = read_data(data, gaps=True)
    gaps, method = np.isnan(values), check_choice("method", method, ("iterative", *METHODS))
    reconstructed = check_choice("base", base, BASES) == "reconstructed"
    if method == "iterative" and reconstructed:
        raise UnsupportedError(
            'base="reconstructed" is not defined for method="iterative", which keeps the known '
            'points: leave it out, or use method="sequential" or "simultaneous"'
        )
    if method != "iterative" and (window is None or rank is None):
        raise InputError(f'method="{method}" does not choose a window and a rank: give both')
    if window is None and values.size and (values.ndim == 1 or kind.columns is not None):
        least = 0 if rank is None else check_integer("rank", rank)
        windows = [check_window(L, gaps.shape) for L in default_windows(gaps, least)]
    else:
        windows = [check_window(window, gaps.shape)]
    rank = None if rank is None else check_rank(rank, matrix_shape(gaps.shape, windows[-1]))
    max_iterations = check_integer("max_iterations", max_iterations, 1)
    parts = parts_for(kind, settings)
    if gaps.any():
        _check_determined(gaps, windows[-1], rank or 1, kind)
        if rank and method != "iterative":
            filled = from_subspace(values, kind, windows[0], rank, method, reconstructed, parts)
            values[gaps] = filled[gaps]
        else:
            values[gaps] = _estimate(values, gaps, windows, rank, max_iterations, parts)
    if kind.device is not None and parts.settings.dtype == "float32":
        values = to_precision(values, (1, values.size), "float32")  # Some devices hold no more.
    return kind.like(values)


def _estimate(
    values: Array, gaps: Mask, windows: list[Shape], rank: int | None, limit: int, parts: Parts
) -> Array:
    """The values for the gaps, at the given rank or at one that cross-validation chooses."""
    known = values[~gaps]
    if known.min() == known.max():
        return known[:1]
    scale = binary_scale(known)
    scaled = values / scale
    with pinned(parts.settings), serial_blas():
        if rank is None:
            sides, chosen = cross_validate(scaled, windows, parts)
            # The choice is ours, so simpler signals may be tried if it does not settle.
            ranks = list(dict.fromkeys([chosen, max(1, 2 * chosen // 3), max(1, chosen // 3)]))
        else:
            sides, ranks = windows[-1], [rank]
        filled = _fill(scaled, sides, ranks, limit, parts)[gaps]
    if largest(filled) * scale == math.inf:
        raise InputError("a filled point overflows float64: rescale the data")
    estimate: Array = filled * scale
    return estimate


def _check_determined(gaps: Mask, window: Shape, rank: int, kind: Kind) -> None:
    if gaps.all():
        raise InputError("every point is missing: gaps are filled from known points")
    if window[1:] == (1,) and gaps.all(axis=0).any():
        column = int(gaps.all(axis=0).argmax())
        label = column if kind.columns is None else kind.columns[column]
        raise InputError(f"every point of column {label!r} is missing: leave that column out")
    if rank > (most := highest_rank(gaps, window)):
        L, K = matrix_shape(gaps.shape, window)
        raise InputError(
            f"rank={rank} leaves the gaps undetermined, with {np.sum(~gaps)} known points and a "
            f"{L} x {K} trajectory matrix: "
            + (f"choose 1 to {most}" if most else "filling needs more known points")
        )


def _fill(values: Array, window: Shape, ranks: list[int], limit: int, parts: Parts) -> Array:
    """The fixed point at the first of `ranks` that settles."""
    problem = Completion(values, window, parts)
    shown = window[0] if window[1:] in ((), (1,)) else window
    floor = max(_OF_RANGE * float(np.nanmax(values) - np.nanmin(values)), 4 * problem.rounding)
    with progress("filling gaps", "steps") as advance:
        for rank in ranks:
            for start in problem.climb(rank):  # noqa: B007
                advance(1)
            descent = problem.descend(start, lambda point: max(floor, _OF_NOISE * point.misfit))
            for point, settled in islice(descent, limit):
                advance(1)
                if settled:
                    used = point.U.shape[1]
                    logging.getLogger("ssaref").info("filled at window=%s, rank=%d", shown, used)
                    return point.values
    raise ConvergenceError(
        f"the filled points had not settled after max_iterations={limit}, at window={shown} and "
        f"rank={ranks[-1]}: try a lower rank that keeps pairs of components whole, a window "
        "longer than the longest gap, or more iterations"
    )
