"""A window, a rank and groups: checked before any long work, then applied."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

import ssaref
from ssaref._cli.groups import Groups, TypedGroup, check_names, members_of, require_members
from ssaref._data.geometry import matrix_shape
from ssaref._data.validation import Rank, check_fixed_or_auto, check_group
from ssaref.errors import InputError, Mention, Message, SSAError, amended

# How the command spells what an error mentions. It has no flag for the last.
_FLAGS = {
    "kind": "--kind",
    "rank": "--rank",
    "method": "--separate",
    "project": "--project",
    "ssaref.fill_gaps": "--fill-gaps",
    "iterations": "",
}
_SHARED = 0.25  # The most of a cycle that may be in the trend, beside what is not.


@dataclass(frozen=True)
class Model:
    """What the flags ask for. `groups` is empty if they are to be found.

    It is `automatic` if they ask for nothing.
    """

    window: Any
    rank: Rank
    groups: Groups
    variant: dict[str, Any] = field(default_factory=dict)
    separate: str | None = None
    automatic: bool = False

    @classmethod
    def checked(
        cls,
        shape: tuple[int, ...],
        window: int | tuple[int, int] | None,
        rank: Rank,
        typed: Sequence[TypedGroup] | None,
        variant: dict[str, Any] | None = None,
        separate: str | None = None,
    ) -> Self:
        """Fill in the defaults for data of this shape. `variant` has more for `decompose`."""
        automatic = not (window or rank or typed or variant or separate)
        window = window or (shape[0] + 1) // 2
        # How many components a variant has is known only once it meets the data.
        sides, count = check_fixed_or_auto(shape, window, "auto" if variant else rank)
        size, fault = min(matrix_shape(shape, sides)), "does not exist at this window"
        size = math.prod(shape) if variant else size
        if count and count < size:
            fault = f"is not computed at --rank {count}"
        groups = named_groups(typed or [], count or size, fault)
        rank = rank if variant else count or "auto"
        return cls(window, rank, groups, variant or {}, separate, automatic)

    def remainder(self, data: Any) -> tuple[Any, ssaref.Split | None]:
        """What to decompose: the data, or if nothing was chosen what a split's trend leaves."""
        if not self.automatic:
            return data, None
        found = ssaref.split(data)
        return data - found.trend, found

    def apply(self, data: Any) -> tuple[ssaref.Decomposition, Groups]:
        """Decompose the data, and group the components."""
        with in_flags():
            d = ssaref.decompose(data, self.window, self.rank, **self.variant)
        groups = self.groups_of(d)
        if self.separate:
            require_members(groups, "separate")
            with in_flags():
                d = d.separate(groups, self.separate)
        return d, d.groups or groups

    def groups_of(self, d: ssaref.Decomposition, where: str = "") -> Groups:
        """The groups that were given, or else those found. An image has no frequencies."""
        if self.groups:  # Only now may the rank be known.
            why = (
                "--rank auto takes it for noise" if self.rank == "auto" else f"the rank is {d.rank}"
            )
            fault = f"{where} is not computed, since {why}".strip()
            return {
                name: _checked(name, group, d.rank, fault) for name, group in self.groups.items()
            }
        if isinstance(d.window, tuple):
            return {"reconstruction": list(range(d.rank))}
        return d.auto_groups()


@contextmanager
def in_flags() -> Iterator[None]:
    """Spell the arguments that an error names as the command has them."""
    try:
        yield
    except SSAError as error:
        if error.args and isinstance(error.args[0], Message):
            error.args = (error.args[0].spelled(_as_flag),)
        raise


def _as_flag(mention: Mention) -> str:
    flag = _FLAGS.get(mention.name, mention.text)
    return f"{flag} {mention.value}" if mention.value and mention.name in _FLAGS else flag


def named_groups(typed: Sequence[TypedGroup], count: int, fault: str) -> Groups:
    """Check typed groups against a count of components. `fault` is said of one beyond it."""
    check_names(typed)
    return {group.name: _checked(group.name, group, count, fault) for group in typed}


def _checked(name: str, group: Any, count: int, fault: str) -> list[int]:
    try:
        return check_group(group, count, fault)
    except InputError as error:
        raise amended(error, f"in group {name!r}, ") from None


def cycles_of(d: ssaref.Decomposition, groups: Groups, trend: Any) -> Groups:
    """The groups of a remainder. What is slow enough to be partly in the trend is no cycle."""
    if trend is None:
        return groups

    def is_whole(members: list[int]) -> bool:
        unit = float(d.sigma[members].max())
        cycle, slow = (np.diff(x / unit, 2, axis=0) for x in (d.reconstruct(members), trend))
        return bool(np.vdot(cycle, slow) < _SHARED * np.vdot(cycle, cycle))

    return {name: group for name, group in groups.items() if name != "trend" and is_whole(group)}


def parts(d: ssaref.Decomposition, groups: Groups, trend: Any = None) -> dict[str, Any]:
    """Any trend that was taken out first, each group's reconstruction, and the residual."""
    named = {name: d.reconstruct(members) for name, members in groups.items()}
    return ({} if trend is None else {"trend": trend}) | named | {"residual": d.residual(groups)}


def applied(
    basis: ssaref.Basis, data: Any, groups: Groups, causal: bool = False, gaps: str = "error"
) -> dict[str, Any]:
    """The same from a basis, for any data."""
    part = partial(basis.reconstruct, data, causal=causal, gaps=gaps)
    with in_flags():
        named = {name: part(members) for name, members in groups.items()}
        return named | {"residual": data - part(members_of(groups))}


def window_box(basis: ssaref.Basis) -> tuple[int, ...]:
    """The length of the window along each axis."""
    window = basis.window
    return window.shape if isinstance(window, np.ndarray) else tuple(np.atleast_1d(window).tolist())
