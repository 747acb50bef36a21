"""Groups as they are typed and shown: ``year=1-2,5``."""

import argparse
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any

from ssaref._text import quote
from ssaref.errors import InputError

Groups = dict[str, list[int]]

# The headings of our own columns in an output file.
_RESERVED = ("index", "value", "filled", "residual", "forecast", "lower", "upper")


@dataclass(frozen=True)
class TypedGroup:
    """A group whose ranges are not yet expanded, since a mistyped one may be vast."""

    name: str
    ranges: tuple[range, ...]

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.ranges)


def parse_group(text: str) -> TypedGroup:
    """Read ``NAME=LIST``, or ``LIST`` alone."""
    name, equals, listed = text.rpartition("=")
    ranges = []
    for item in listed.split(","):
        ends = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:-\s*([0-9]{1,18})\s*)?", item)
        if not ends or (equals and not name.strip()):
            raise argparse.ArgumentTypeError(
                f"{text!r:.60} is not a group: write a name and components from 0, as in "
                "year=1-2 or trend=0,3"
            )
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if last < first:
            raise argparse.ArgumentTypeError(f"{text!r:.60} runs backwards: write {last}-{first}")
        ranges.append(range(first, last + 1))
    if name.strip() in _RESERVED:
        raise argparse.ArgumentTypeError(
            f"the name {name!r} is that of another column in the output: choose one that is not "
            + ", ".join(_RESERVED)
        )
    return TypedGroup(
        name.strip() or "group_" + "_".join(listed.replace(",", " ").split()), (*ranges,)
    )


def check_names(typed: Iterable[TypedGroup]) -> None:
    """Refuse two groups of one name."""
    seen = set()
    for group in typed:
        if group.name in seen:
            raise InputError(f"two groups are named {group.name!r}: give each its own name")
        seen.add(group.name)


def check_saved(saved: Mapping[Any, list[int]]) -> Groups:
    """A model's groups, which Python may have named as the command would not."""
    groups: Groups = {}
    for name, members in saved.items():
        if str(name) in (*_RESERVED, *groups):
            raise InputError(
                f"the model's group {quote(name)} has the name of another column in the output: "
                f"give the groups again, as in --group NAME={format_group(members)}"
            )
        groups[str(name)] = members
    return groups


def require_members(groups: Groups, purpose: str) -> list[int]:
    """The components of the groups, for a `purpose` that needs at least one."""
    if not groups:
        raise InputError(
            f"no trend or cycle stands out from the noise, so there is nothing to {purpose}: try "
            "another --window, or choose components with --group"
        )
    return members_of(groups)


def members_of(groups: Groups) -> list[int]:
    """Every component in any group."""
    return sorted(set(chain.from_iterable(groups.values())))


def format_group(members: Iterable[int]) -> str:
    """Write components as `parse_group` reads them."""
    pairs = groupby(enumerate(sorted(members)), lambda pair: pair[1] - pair[0])
    runs = ([i for _, i in run] for _, run in pairs)
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
