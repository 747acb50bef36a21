"""A window, a rank and groups: checked before any long work, then applied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import ssaref
from ssaref._cli.groups import Groups, TypedGroup, check_names
from ssaref._data.geometry import matrix_shape
from ssaref._data.validation import Rank, check_fixed_or_auto, check_group
from ssaref.errors import InputError


@dataclass(frozen=True)
class Model:
    """What --window, --rank and --group ask for. `groups` is empty if they are to be found."""

    window: Any
    rank: Rank
    groups: Groups

    @classmethod
    def checked(
        cls,
        shape: tuple[int, ...],
        window: int | tuple[int, int] | None,
        rank: Rank,
        typed: Sequence[TypedGroup] | None,
    ) -> Self:
        """Fill in the defaults for data of this shape."""
        window = window or (shape[0] + 1) // 2
        sides, count = check_fixed_or_auto(shape, window, rank)
        size, fault = min(matrix_shape(shape, sides)), "does not exist at this window"
        if count and count < size:
            fault = f"is not computed at --rank {count}"
        check_names(typed or [])
        groups = {
            group.name: _checked(group.name, group, count or size, fault) for group in typed or []
        }
        return cls(window, count or "auto", groups)

    def apply(self, data: Any) -> tuple[ssaref.Decomposition, Groups]:
        """Decompose the data, and group the components."""
        d = ssaref.decompose(data, self.window, self.rank)
        return d, self.groups_of(d)

    def groups_of(self, d: ssaref.Decomposition, where: str = "") -> Groups:
        """The groups that were given, or else those found. An image has no frequencies."""
        if self.groups:  # Only now is an automatic rank known.
            fault = f"{where} is not computed, since --rank auto takes it for noise".strip()
            return {
                name: _checked(name, group, d.rank, fault) for name, group in self.groups.items()
            }
        if isinstance(d.window, tuple):
            return {"reconstruction": list(range(d.rank))}
        return d.auto_groups()


def _checked(name: str, group: Any, count: int, fault: str) -> list[int]:
    try:
        return check_group(group, count, fault)
    except InputError as error:
        raise InputError(f"in group {name!r}, {error}") from None


def parts(d: ssaref.Decomposition, groups: Groups) -> dict[str, Any]:
    """Each group's reconstruction, and the residual."""
    named = {name: d.reconstruct(members) for name, members in groups.items()}
    return named | {"residual": d.residual(groups)}
