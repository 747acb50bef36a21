"""What a command prints: sentences and aligned tables."""

import math
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from ssaref._cli.groups import Groups, format_group, members_of
from ssaref._core.decomposition import Decomposition
from ssaref._data.time_axis import show
from ssaref._text import count, percent, printable
from ssaref.protocols import Array

_ENDS, _LEADING = 5, 10


class Printer:
    """Text for the reader. It gives way, to standard error, when the CSV takes standard output."""

    def __init__(self, *, aside: bool = False) -> None:
        self._stream = sys.stderr if aside else sys.stdout

    def say(self, text: str = "") -> None:
        """Print one line."""
        print(printable(text), file=self._stream)

    def table(
        self, heading: Sequence[object], rows: Iterable[Sequence[object]], sides: str
    ) -> None:
        """Print a table after a blank line. `sides` aligns each column: < left, > right."""
        cells = [[printable(cell) for cell in row] for row in (heading, *rows)]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        self.say()
        for row in cells:
            pads = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
            padded = (
                cell + pad if side == "<" else pad + cell
                for cell, pad, side in zip(row, pads, sides, strict=True)
            )
            self.say("  ".join(padded).rstrip())

    def choices(self, model: str, subject: str = "Model") -> None:
        """Say what an automatic method chose for each column."""
        for line in model.splitlines():
            self.say(f"{subject}: {line}.")

    def model(self, d: Decomposition, *others: Decomposition) -> None:
        """Say how the data were decomposed. Others of a batch may differ in their rank."""
        window = "x".join(map(str, d.window)) if isinstance(d.window, tuple) else d.window
        ranks = sorted({each.rank for each in (d, *others)})
        rank = f"ranks {ranks[0]} to {ranks[-1]}" if len(ranks) > 1 else f"rank {d.rank}"
        self.say(f"Window {window}, {rank}; backend {d.info.backend}, solver {d.info.method}.")
        positions = d.positions
        if not positions.all():
            kept = f"{positions.sum():,} of {positions.size:,} windows"
            bare = count(int(np.sum(d.weights == 0)), "point")
            self.say(f"The gaps leave {kept}, and {bare} in none of them.")

    def components(self, d: Decomposition, groups: Groups, *, whole: bool = True) -> None:
        """Tabulate σ, share, period and groups: of each component, or of the leading ones."""
        periods = None if isinstance(d.window, tuple) else d.periods
        self.spectrum(d.sigma, d.contributions, periods, groups, whole=whole)

    def spectrum(
        self, sigma: Array, shares: Array, periods: Array | None, groups: Groups, *, whole: bool
    ) -> None:
        """`components`, from the numbers."""
        digits, rank = 10 if sigma.dtype == np.float64 else 6, len(sigma)
        columns = {
            "component": range(rank),
            "sigma": [f"{value:#.{digits}g}" for value in sigma],
            "share": map(percent, shares),
        }
        if periods is not None:
            columns["period"] = map(period, periods)
        columns["group"] = (
            ", ".join(name for name in groups if i in groups[name]) for i in range(rank)
        )
        sides = ">" * (len(columns) - 1) + "<"
        rows = list(zip(*columns.values(), strict=True))
        shown = rank if whole else _LEADING
        self.table(list(columns), rows[:shown], sides)
        if rank > shown:
            self.say(f"and {rank - shown} more, which --rank {rank} lists")

    def groups(self, d: Decomposition, groups: Groups, detrended: bool = False) -> None:
        """Tabulate each group's components and share."""
        self.shares(d.sigma, d.contribution, groups, detrended)

    def shares(
        self,
        sigma: Array,
        share: Callable[[list[int]], float],
        groups: Groups,
        detrended: bool = False,
    ) -> None:
        """`groups`, from what gives the share of any components."""
        if not groups:
            self.say()
            sought = "cycle" if detrended else "trend or cycle"
            self.say(f"No {sought} stands out from the noise. Try another --window.")
            return
        rows = [(name, percent(share(g)), format_group(g)) for name, g in groups.items()]
        if detrended:
            rows.insert(0, ("trend", "-", "taken out first"))
        rest = 1 - share(members_of(groups))
        rows.append(("residual", percent(max(rest, 0) if sigma.any() else 0), ""))
        self.table(("group", "share", "components"), rows, "<><")

    def rows(self, frame: pd.DataFrame, *, whole: bool) -> None:
        """Tabulate values by date: all of them, or only the two ends."""
        cut = not whole and len(frame) > 2 * _ENDS + 1
        shown = pd.concat([frame[:_ENDS], frame[-_ENDS:]]) if cut else frame
        values = frame.to_numpy(float)
        known = values[~np.isnan(values)]
        spec = _number_format(float(np.abs(known).max()), float(np.ptp(known / 2)))
        rows = [
            [show(label), *(format(value, spec) for value in row)]
            for label, *row in shown.itertuples(name=None)
        ]
        if cut:
            rows.insert(_ENDS, ["..."] * (1 + frame.shape[1]))
        heading = [frame.index.name or "index", *frame.columns]
        self.table(heading, rows, "<" + ">" * frame.shape[1])


def period(steps: float) -> str:
    """A period for a table, or a dash for none."""
    return "-" if math.isinf(steps) else f"{steps:.2f}"


def warn(text: str) -> None:
    """Print what the user should check."""
    print(f"ssaref: warning: {printable(text)}", file=sys.stderr)


def _number_format(largest: float, spread: float) -> str:
    """Five digits of the largest value, and no fewer than it takes to see the rows differ."""
    if not 1e-3 <= largest < 1e15:
        return ".6g"
    places = 4 - math.floor(math.log10(largest))
    if spread > 1e-10 * largest:
        places = max(places, 2 - math.floor(math.log10(spread)))
    return f".{max(places, 0)}f"


def _width(text: str) -> int:
    """Cells on a terminal: two for a wide letter, none for an accent."""
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )
