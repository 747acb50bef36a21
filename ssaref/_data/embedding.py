"""Which points make the trajectory matrix: shaped windows, gaps and circular axes, on any axes."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ssaref._data.geometry import Integers, Mask, Numbers, positions, weights
from ssaref._data.validation import check_flag, check_window
from ssaref._runtime.threads import cached_property
from ssaref.errors import InputError, UnsupportedError, mention
from ssaref.protocols import LEFT, RIGHT, Array, Shape


@dataclass(frozen=True, eq=False)
class Embedding:
    """X has a row for each cell of the window and a column for each of its places, in C order.

    Attributes
    ----------
    shape, window : tuple of int
        The lengths of the data, and of the window's box.
    circular : tuple of int
        The axes along which the window wraps around.
    window_mask, position_mask : boolean arrays, or None for all
        Which cells of the box make the window, and which of its places are kept.
    """

    shape: Shape
    window: Shape
    circular: tuple[int, ...] = ()
    window_mask: Mask | None = None
    position_mask: Mask | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it is the embedding of the protocols: a whole box at every place inside."""
        return not self.circular and self.window_mask is None and self.position_mask is None

    @property
    def has_time(self) -> bool:
        """Whether the data are a series or channels, down axis 0."""
        return self.window[1:] in ((), (1,))

    @property
    def sliding(self) -> list[int]:
        """The axes along which the window has more than one cell."""
        return [axis for axis, L in enumerate(self.window) if L > 1]

    @property
    def unrolled(self) -> Shape:
        """The shape of the data once each circular axis goes on by a window less one."""
        sides = enumerate(zip(self.shape, self.window, strict=True))
        return tuple(N + L - 1 if axis in self.circular else N for axis, (N, L) in sides)

    def require_time(self, what: str, *, ends: bool = False) -> None:
        """Refuse what needs a whole window along one time axis, and perhaps the ends of that."""
        if not self.has_time:
            raise UnsupportedError(
                f"{what} need one time axis, and {len(self.window)}D-SSA with window="
                f"{self.window} has none: for channels with time down axis 0, decompose with "
                "an integer window, and for the periods along each axis use esprit"
            )
        if self.window_mask is not None:
            raise UnsupportedError(
                f"{what} need a window with no holes: give its length, or use esprit"
            )
        if ends and self.circular:
            raise UnsupportedError(
                f"{what} need a series that starts and ends, and this one is circular: decompose "
                "without circular, or use periods and esprit"
            )

    def flat(self) -> "Embedding":
        """The same matrix of one column, for that column as a series."""
        if len(self.shape) == 1:
            return self
        masks = (None if m is None else m.ravel() for m in (self.window_mask, self.position_mask))
        return Embedding(self.shape[:1], self.window[:1], self.circular, *masks)

    def box(self, side: int) -> Shape:
        """The box that holds the rows of X (`LEFT`), or its columns (`RIGHT`)."""
        return positions(self.unrolled, self.window) if side == RIGHT else self.window

    def mask(self, side: int) -> Mask:
        """Which cells of that box are rows, or columns."""
        given = self.position_mask if side == RIGHT else self.window_mask
        return np.ones(self.box(side), bool) if given is None else given

    @cached_property
    def size(self) -> tuple[int, int]:
        """(L, K)."""
        L, K = (
            math.prod(self.box(side)) if given is None else int(given.sum())
            for side, given in enumerate((self.window_mask, self.position_mask))
        )
        return L, K

    def neighbours(self, side: int, axis: int) -> tuple[Integers, Integers]:
        """The pairs of rows, or of columns, that lie one step apart along an axis.

        The places go around a circular axis. The window's cells never do.
        """
        mask = self.mask(side)
        numbers = np.where(mask, np.cumsum(mask).reshape(mask.shape) - 1, -1)
        if side == RIGHT and axis in self.circular:
            numbers = np.concatenate([numbers, numbers.take([0], axis)], axis)
        heads, tails = (np.delete(numbers, end, axis).ravel() for end in (-1, 0))
        both = (heads >= 0) & (tails >= 0)
        return heads[both], tails[both]

    def unroll(self, values: Numbers) -> Numbers:
        """Repeat the start of each circular axis at its end."""
        if not self.circular:
            return values
        more = [(0, long - N) for long, N in zip(self.unrolled, self.shape, strict=True)]
        return np.pad(values, more, "wrap")

    def roll_up(self, sums: Numbers) -> Numbers:
        """Add what `unroll` repeats back to where it came from."""
        for axis in self.circular:
            sums, repeated = np.split(sums, [self.shape[axis]], axis)
            np.moveaxis(sums, axis, 0)[: repeated.shape[axis]] += np.moveaxis(repeated, axis, 0)
        return sums

    def weights(self) -> Array:
        """How many entries of X hold each point."""
        return weights(self.shape, self.window) if self.is_plain else self._counted

    @cached_property
    def _counted(self) -> Array:
        counts = self.roll_up(overlaps(self.mask(LEFT), self.mask(RIGHT), self.unrolled))
        counts.flags.writeable = False
        return counts

    def missing(self, gaps: Mask) -> Array:
        """How many gaps the window meets at each place of its box."""
        counts = overlaps(self.unroll(gaps), np.flip(self.mask(LEFT)), self.unrolled)
        return counts[tuple(slice(L - 1, None) for L in self.window)]

    def skipping(self, gaps: Mask, share: float = 0) -> Self:
        """Keep the places at which no more than a share of the window is missing."""
        if not gaps.any():
            return self
        places = self.missing(gaps) / self.size[0] <= share
        if not places.any():
            raise InputError(self._no_room(gaps, share))
        return replace(self, position_mask=places)

    def _no_room(self, gaps: Mask, share: float) -> str:
        def fits(window: Shape) -> bool:
            least = Embedding(self.shape, window, self.circular).missing(gaps).min()
            return bool(least / math.prod(window) <= share)

        # The window grows along all axes together, and then along each alone.
        found, every = (1,) * len(self.window), range(len(self.window))
        for axes in (every, *([axis] for axis in every)):
            low, high = found[axes[0]], max(self.window) + 1
            while high - low > 1:
                side = (low + high) // 2
                trial = tuple(min(side, self.window[a]) if a in axes else found[a] for a in every)
                low, high, found = (side, high, trial) if fits(trial) else (low, side, found)
        now, longest = (w[0] if self.has_time else w for w in (self.window, found))
        way = (
            f"the longest that fits is window={longest}"
            if max(found) > 1
            else "no shorter one fits"
        )
        fault = f"the gaps leave no whole window of size {now}"
        if share:
            fault = f"the gaps take over {share:g} of every window of size {now}"
        return f"{fault}, and {way}. To estimate the missing points, use " + mention(
            "ssaref.fill_gaps"
        )


def overlaps(a: Mask, b: Mask, shape: Shape) -> Array:
    """The convolution of two masks. Any of it that does not fit the shape may wrap to the start."""
    from scipy.fft import irfftn, next_fast_len, rfftn

    size = [next_fast_len(N, real=True) for N in shape]
    spectrum = rfftn(a.astype(float), size)
    spectrum *= rfftn(b.astype(float), size)
    counts: Array = np.rint(irfftn(spectrum, size, overwrite_x=True)[tuple(map(slice, shape))])
    return np.abs(counts, out=counts)


def read_embedding(shape: Shape, window: Any, circular: Any = False) -> Embedding:
    """Check a window, which may be a boolean mask, and the circular axes."""
    flags = check_circular(circular, len(shape))
    if (cells := _mask(window)) is not None:
        cells = cells[:, None] if (cells.ndim, len(shape)) == (1, 2) else cells
        if cells.sum() < 2:
            raise InputError(
                "the window's mask has under two true cells: mark two or more", argument="window"
            )
        window = cells.shape
    sides = check_window(window, shape, flags)
    axes = tuple(axis for axis, wraps in enumerate(flags) if wraps and sides[axis] > 1)
    if not axes:  # An axis along which the window has one cell has nothing to wrap.
        check_window(window, shape)
    return Embedding(shape, sides, axes, None if cells is None or cells.all() else cells)


def check_circular(circular: Any, ndim: int) -> tuple[bool, ...]:
    """A flag for each axis, from one or from one for each."""
    listed = isinstance(circular, tuple | list) or getattr(circular, "ndim", 0) > 0
    flags = tuple(
        check_flag("circular", flag) for flag in (circular if listed else [circular] * ndim)
    )
    if len(flags) != ndim:
        raise InputError(
            f"circular={flags} does not fit {ndim}-D data: give one for each axis",
            argument="circular",
        )
    return flags


def _mask(window: Any) -> Mask | None:
    try:
        array = np.array(window.tolist() if hasattr(window, "cpu") else window)
    except ValueError:
        return None
    if array.ndim > 1 and array.dtype != bool:
        raise InputError(
            f"a window's mask must be boolean, not {array.dtype}: give window != 0",
            argument="window",
        )
    return array if array.ndim and array.dtype == bool else None
