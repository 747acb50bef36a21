"""A window, a rank and groups: checked before any long work, then applied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import ssaref
from ssaref._cli.groups import Groups, TypedGroup, check_names
from ssaref._data.geometry import matrix_shape
from ssaref._data.validation import check_embedding, check_group
from ssaref.errors import InputError


@dataclass(frozen=True)
class Model:
    """What --window, --rank and --group ask for. `groups` is empty if they are to be found."""

    window: Any
    rank: int
    groups: Groups

    @classmethod
    def checked(
        cls,
        shape: tuple[int, ...],
        window: int | tuple[int, int] | None,
        rank: int | None,
        typed: Sequence[TypedGroup] | None,
    ) -> Self:
        """Fill in the defaults for data of this shape."""
        window = window or (shape[0] + 1) // 2
        sides, rank = check_embedding(shape, window, rank)
        fault = "does not exist at this window"
        if rank < min(matrix_shape(shape, sides)):
            fault = f"is not computed at --rank {rank}"
        check_names(typed or [])
        groups = {}
        for group in typed or []:
            try:
                groups[group.name] = check_group(group, rank, fault)
            except InputError as error:
                raise InputError(f"in group {group.name!r}, {error}") from None
        return cls(window, rank, groups)

    def apply(self, data: Any) -> tuple[ssaref.Decomposition, Groups]:
        """Decompose the data, and group the components."""
        d = ssaref.decompose(data, self.window, self.rank)
        return d, self.groups_of(d)

    def groups_of(self, d: ssaref.Decomposition) -> Groups:
        """The groups that were given, or else those found. An image has no frequencies."""
        if self.groups:
            return self.groups
        if isinstance(d.window, tuple):
            return {"reconstruction": list(range(d.rank))}
        return d.auto_groups()


def parts(d: ssaref.Decomposition, groups: Groups) -> dict[str, Any]:
    """Each group's reconstruction, and the residual."""
    named = {name: d.reconstruct(members) for name, members in groups.items()}
    return named | {"residual": d.residual(groups)}
