"""`fill_gaps`: check the request, and fill by the model or by one of the textbook methods."""

import logging
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from typing import Any, Unpack

import numpy as np

from ssaref._applications.gaps.completion import Completion, highest_rank
from ssaref._applications.gaps.conditional import fill_channels, fill_image
from ssaref._applications.gaps.subspace import METHODS, from_subspace
from ssaref._core.decompose import parts_for
from ssaref._core.decomposition import BASES
from ssaref._data.geometry import Mask, binary_scale, matrix_shape, runs_of
from ssaref._data.kinds import Kind, check_times, read_data
from ssaref._data.validation import (
    Group,
    check_choice,
    check_integer,
    check_planned_group,
    check_rank,
    check_window,
    is_series,
    to_precision,
)
from ssaref._model.seasons import Seasons
from ssaref._runtime.progress import progress_of
from ssaref._runtime.threads import serial_blas
from ssaref._settings.parts import Parts
from ssaref._settings.settings import Overrides
from ssaref.errors import ConvergenceError, InputError, UnsupportedError
from ssaref.protocols import Array, Shape, Window

# The error allowed in a filled point: a share of the data's range, or of the noise if that is more.
_OF_RANGE, _OF_NOISE = 1e-10, 1e-5
_WINDOW = 96  # Beside a rank, unless that or the gaps call for more.


def fill_gaps(
    data: Any,
    window: Window | None = None,
    rank: Group | Mapping[Any, Group] | None = None,
    *,
    max_gap: int | None = None,
    method: str = "iterative",
    base: str = "original",
    max_iterations: int = 200,
    dim: Hashable = None,
    **settings: Unpack[Overrides],
) -> Any:
    """Fill the missing points with the values that the rest of the data imply.

    With no rank, each is its conditional mean under the series' model, and channels draw on each
    other where that helps. A channel with no negative value gets none, unless the fit is exact.
    With a rank, it is what the textbook method reconstructs there.

    Parameters
    ----------
    data : array-like, Series, DataFrame, DataArray or tensor
        NaN or a mask marks each gap. No window needs to be free of gaps, unless `method` is given.
    window : int or (int, int), optional
        As for `decompose`. The model chooses its own, and cuts one that is given to 400 points, or
        to 12 a side. Beside a rank the default is 96, raised to three times the longest gap or the
        rank, and cut to (N + 1) // 2. A DataFrame or a DataArray is taken as channels; any other
        data of several columns need a window.
    rank : int, iterable of int or mapping of groups, optional
        How many leading components make up the signal, or which ones. A lower rank that fits the
        known points exactly is used instead.
    max_gap : int, optional
        The longest run of missing points to fill. A longer one stays NaN throughout.
    method : {"iterative", "sequential", "simultaneous"}
        "iterative" repeats SSA until the filled points settle. The other two decompose the whole
        windows once, and need `window` and `rank`. "sequential" blends the forecasts from both
        sides of each gap. "simultaneous" completes each window inside the signal's span.
    base : {"original", "reconstructed"}
        What those two start from: the known points, or their reconstruction.
    max_iterations : int
        Decompositions at the given rank after which "iterative" gives up.
    dim : str, optional
        The time dimension of a DataArray, as for `decompose`.
    **settings
        Settings for this call alone. See `Settings`.

    Returns
    -------
    A float64 copy in the kind of the data, with the known points unchanged; a tensor comes back in
    the working precision. For "iterative" with a rank, the estimated distance of each filled point
    from the fixed point is at most 1e-10 of the data's range or 1e-5 of the noise, whichever is
    more, where rounding allows. Its window and rank go to the logger "ssaref" at the level INFO.

    Raises
    ------
    ConvergenceError
        If the filled points do not settle at the given rank.

    Examples
    --------
    >>> fill_gaps([1, 2, np.nan, 4, 5, 6, 7, np.nan], window=4, rank=2).round(8)
    array([1., 2., 3., 4., 5., 6., 7., 8.])
    """
    values, kind = read_data(data, gaps=True, dim=dim, window=window)
    gaps, method = np.isnan(values), check_choice("method", method, ("iterative", *METHODS))
    reconstructed = check_choice("base", base, BASES) == "reconstructed"
    if method == "iterative" and reconstructed:
        raise UnsupportedError(
            'base="reconstructed" is not defined for method="iterative", which keeps the known '
            'points: leave it out, or use method="sequential" or "simultaneous"',
            argument="base",
        )
    if method != "iterative" and (window is None or rank is None):
        raise InputError(
            f'method="{method}" does not choose a window and a rank: give both', argument="method"
        )
    sides, group = _window_and_group(window, rank, gaps, kind)
    max_iterations = check_integer("max_iterations", max_iterations, 1)
    parts, has_time = parts_for(kind, settings), sides[1:] in ((), (1,))
    wanted = gaps if max_gap is None else _short_gaps(gaps, max_gap, has_time)
    if has_time:
        check_times(kind)
    if wanted.any():
        _check_determined(gaps, sides, max(group, default=0) + 1, kind)
        with serial_blas():
            if method != "iterative":
                filled = from_subspace(values, kind, sides, group, method, reconstructed, parts)
            elif group:
                filled = _iterate(values, sides, group, max_iterations, parts)
            elif has_time:
                table, given = values.reshape(len(values), -1), None if window is None else sides[0]
                filled = fill_channels(table, given, Seasons.of_dates(kind), parts.settings)
            else:
                filled = fill_image(values, sides, parts.settings)
        values[wanted] = filled.reshape(values.shape)[wanted]
        if np.isinf(values).any():
            raise InputError("a filled point overflows float64: rescale the data")
    if kind.device is not None and parts.settings.dtype == "float32":
        values = to_precision(values, (1, values.size), "float32")  # Some devices hold no more.
    return kind.like(values)


def _window_and_group(window: Any, rank: Any, gaps: Mask, kind: Kind) -> tuple[Shape, list[int]]:
    """Both checked. With no rank, the group is empty."""
    is_open = window is None and gaps.size and (is_series(gaps.shape) or kind.has_columns)
    sides = check_window((len(gaps) + 1) // 2 if is_open else window, gaps.shape)
    if isinstance(rank, Iterable) and not isinstance(rank, str) and getattr(rank, "ndim", 1) != 0:
        group = check_planned_group(rank, gaps.shape, sides)
    else:
        group = [] if rank is None else [*range(check_rank(rank, matrix_shape(gaps.shape, sides)))]
    if is_open:
        span = max(max(group, default=0) + 1, int(runs_of(gaps)[2].max(initial=0)))
        sides = (min(max(_WINDOW, 3 * span), sides[0]), *sides[1:])
    return sides, group


def _short_gaps(gaps: Mask, max_gap: int, has_time: bool) -> Mask:
    if not has_time:
        raise UnsupportedError(
            "max_gap is a length of time, and an image has none: leave it out", argument="max_gap"
        )
    lengths, short = runs_of(gaps)[2], gaps.copy()
    short.T[gaps.T] = np.repeat(lengths <= check_integer("max_gap", max_gap, 0), lengths)
    return short


def _check_determined(gaps: Mask, window: Shape, rank: int, kind: Kind) -> None:
    if gaps.all():
        raise InputError("every point is missing: gaps are filled from known points")
    if window[1:] == (1,) and gaps.all(axis=0).any():
        label = kind.column(int(gaps.all(axis=0).argmax()))
        raise InputError(f"every point of column {label!r} is missing: leave that column out")
    if rank > (most := highest_rank(gaps, window)):
        L, K = matrix_shape(gaps.shape, window)
        raise InputError(
            f"rank={rank} leaves the gaps undetermined, with {np.sum(~gaps)} known points and a "
            f"{L} x {K} trajectory matrix: "
            + (f"choose 1 to {most}" if most else "filling needs more known points"),
            argument="rank",
        )


def _iterate(values: Array, window: Shape, group: list[int], limit: int, parts: Parts) -> Array:
    """The fixed point of iterated SSA."""
    known, rank = values[~np.isnan(values)], max(group) + 1
    if known.min() == known.max() and 0 in group:
        return np.full(values.shape, known[0])
    scale, shown = binary_scale(known), window[0] if window[1:] in ((), (1,)) else window
    problem = Completion(values / scale, window, parts)
    floor = max(_OF_RANGE * float(np.ptp(known / scale)), 4 * problem.rounding)
    with progress_of(parts.settings, "filling gaps", "steps") as advance:
        for start in problem.climb(rank):  # noqa: B007
            advance(1)
        if len(group) < rank:
            start = problem.evaluate(start.values, group)
        descent = problem.descend(start, lambda point: max(floor, _OF_NOISE * point.misfit))
        for point, settled in islice(descent, limit):
            advance(1)
            if settled:
                used = max(point.group) + 1
                logging.getLogger("ssaref").info("filled at window=%s, rank=%d", shown, used)
                with np.errstate(over="ignore"):
                    return point.values * scale
    raise ConvergenceError(
        f"the filled points had not settled after max_iterations={limit}, at window={shown} and "
        f"rank={rank}: try a lower rank that keeps pairs of components whole, a window longer than "
        "the longest gap, or more iterations"
    )
