"""Draw a recipe: a family, some edits, a unit, a rank and a method's options, for given sizes."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

from ssaref.protocols import Shape
from ssaref.toolkit import matrix_shape
from ssaref_conformance._bounds import magnitudes
from ssaref_conformance._cases.case import Case
from ssaref_conformance._cases.edits import EDITS
from ssaref_conformance._cases.families import FAMILIES
from ssaref_conformance._cases.limits import Limits, fit_sizes, within
from ssaref_conformance._cases.options import draw_options
from ssaref_conformance._cases.picks import Pick, choose, count, log_uniform
from ssaref_conformance._cases.recipes import Recipe

# The longest series of the sweep.
SWEPT = 260
# Where any family will do, those that are likeliest in real use count twice.
MIXED = (*FAMILIES, "noise", "signal and noise", "seasons", "random walk", "counts", "sinusoid")


@dataclass(frozen=True)
class Domain:
    """The inputs that a subject is held to. `options` are None but for a method."""

    level: str = "standard"
    limits: Limits = field(default_factory=Limits)
    options: tuple[str, ...] | None = None

    def admits(self, case: Case) -> bool:
        """Whether the subject may be held to a case, at this level and in its limits."""
        low, high = magnitudes(self.level, self.limits.dtype)
        peak = abs(case.data).max() or 1
        return within(case, self.limits) and low <= round(math.log10(peak), 3) <= high

    def clip(self, lengths: tuple[int, int]) -> tuple[int, int]:
        """Move a range of lengths inside the limits."""
        width, least = lengths[1] - lengths[0], self.limits.min_length
        high = min(max(lengths[1], least + width), self.limits.max_length or sys.maxsize)
        return max(least, high - width), high


def draw_edit(pick: Pick) -> dict[str, float]:
    """An edit and its amount."""
    name = choose(pick, list(EDITS))
    return {name: float(f"{log_uniform(pick, *EDITS[name][1:]):.2g}")}


def _draw_exponent(pick: Pick, family: str, domain: Domain, edited: bool) -> int | None:
    """The unit. The edge of the range is where scaling goes wrong, so it gets its own share."""
    low, high = magnitudes(domain.level, domain.limits.dtype)
    if family in ("tiny", "huge"):
        edge = low if family == "tiny" else high
        return choose(pick, (pick(1, abs(edge)) * edge // abs(edge), edge))
    return choose(pick, (None, None, None, pick(-15, 9), pick(low, high))) if edited else None


def _draw_rank(pick: Pick, full: int, low: bool) -> int:
    """A `low` rank sends code down its iterative path, and leaves a method room to work."""
    higher = (pick(2, 6), count(pick, 3, 16)) if low else (count(pick, 3, full), min(full, 40))
    return choose(pick, (1, 2, pick(1, 5), *higher))


def compose(
    pick: Pick,
    shape: Shape,
    window: Shape,
    domain: Domain,
    families: Sequence[str] | None = None,
    edits: Sequence[int] = (0, 1, 1, 2, 2, 3),
    rank: int | None = None,
) -> Recipe | None:
    """A recipe with one of the `families` and one of these numbers of `edits`.

    The window and the rank are moved inside the limits. It is None if they cannot be.
    """
    full = min(matrix_shape(shape, window))
    rank = min(full, rank or _draw_rank(pick, full, domain.options is not None or shape[0] > SWEPT))
    if (sizes := fit_sizes(shape, window, rank, domain.limits)) is None:
        return None
    (window, rank), family, made = sizes, choose(pick, families or MIXED), dict[str, float]()
    for _ in range(choose(pick, edits)):
        made |= draw_edit(pick)
    return Recipe(
        family,
        size=shape,
        window=window,
        rank=rank,
        seed=pick(0, 999_999),
        exponent=_draw_exponent(pick, family, domain, any(edits)),
        edits=made,
        options=draw_options(pick, domain.options or (), shape[0], window[0]),
    )
