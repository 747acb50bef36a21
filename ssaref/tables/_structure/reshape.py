"""Bring a series that does not run down one column into one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from ssaref._text import quote
from ssaref.errors import InputError
from ssaref.tables._cells.classify import Kind
from ssaref.tables._lookup import look_up, menu, tidy
from ssaref.tables._options import Options
from ssaref.tables._structure.columns import Roles, assign_roles
from ssaref.tables._structure.crosstab import YEAR, parts_of_year
from ssaref.tables._structure.grid import Grid

# Eurostat's letters for estimated, provisional and so on.
_STATUS = re.compile(r"(?<=[\d:]) +[bcdefnprsuz]{1,3} *$")


def arrange(grid: Grid, options: Options, warnings: list[str]) -> tuple[Grid, Roles]:
    """Give a grid in which each series runs down a column, and the roles of its columns."""
    by_column = bool(options.column or options.all_columns)
    if options.row or (grid.periods and not options.column):
        return _from_rows(grid, options, warnings)
    if not by_column and (stacked := _stacked(grid)):
        return stacked, Roles([1], [0], [])
    if len(grid.lines) == 1 and grid.width > 2 and not grid.names and Kind.DATE not in grid.kinds:
        grid, _ = _from_rows(grid, options, warnings)  # A whole series on one line.
    if grid.periods and not parts_of_year(grid[0]):
        warnings.append("the header holds times, so series run along the rows: see --row")
    return grid, assign_roles(grid, options, warnings)


def _stacked(grid: Grid) -> Grid | None:
    """Read a table of years by months row after row, leaving out its summaries."""
    months = parts_of_year(grid.names or ())
    years = [[YEAR.fullmatch(cell) for cell in grid[j]] for j in range(min(months, default=0))]
    distinct = [len({year[1] for year in column if year}) for column in years]
    if not any(distinct):
        return None
    j = distinct.index(max(distinct))
    if None in years[j]:
        raise grid[j].error(years[j].index(None), "is not a year: correct it, or remove the row")
    order = [
        (y, i, k) for y, i in sorted((y[1], i) for i, y in enumerate(years[j]) if y) for k in months
    ]
    first, last = (quote(grid.name(k)) for k in (min(months), max(months)))
    return replace(
        grid,
        names=["date", "value"],
        text=[[f"{y}-{months[k]:02}" for y, _, k in order], [grid.text[k][i] for _, i, k in order]],
        lines=[grid.lines[i] for _, i, _ in order],
        places=[f"{grid.where(i)} ({quote(grid.name(k))})" for _, i, k in order],
        titles=["the years", f"the series of {first} to {last} in each year"],
    )


def _from_rows(grid: Grid, options: Options, warnings: list[str]) -> tuple[Grid, Roles]:
    """Turn the rows that were asked for, with the header as a last column if it holds times."""
    leading = list(takewhile(lambda j: grid.kinds[j] is not Kind.NUMBER, range(grid.width)))
    start = max((j + 1 for j in leading if grid.kinds[j] in (Kind.TEXT, Kind.DATE)), default=0)
    start = start or int(bool(grid.names) and not grid.name(0))  # pandas' row numbers
    along = grid.periods or {j: grid.name(j) for j in range(start, grid.width)}
    labels = [j for j in range(grid.width) if j not in along]
    names = _row_names(grid, labels)
    rows = range(len(names))
    if options.row:
        # Eurostat packs several codes into one cell.
        aliases = [
            {tidy(a) for j in labels for a in (grid[j][i], *grid[j][i].split(","))} for i in rows
        ]
        chosen = [look_up(key, names, "--row", warnings, aliases) for key in options.row]
    else:
        chosen = [i for i in rows if any(re.search(r"\d", grid[j][i]) for j in along)]
    if len(set(chosen)) < len(chosen) or not (along and chosen):
        raise InputError("--row must name rows of numbers, and each once: check it")
    times = list(along.values())
    dated = bool(grid.periods or options.date_format)
    turned = replace(
        grid,
        names=["year" if all(map(YEAR.fullmatch, times)) else "date"] * dated
        + [names[i] for i in chosen],
        text=[times] * dated + [[_STATUS.sub("", grid[j][i]) for j in along] for i in chosen],
        lines=[grid.lines[chosen[0]]] * len(along),
        places=[grid.describe(j) for j in along],
        titles=["the header"] * dated
        + [f"row {quote(names[i]) if names[i] else i} ({grid.where(i)})" for i in chosen],
        empty_lines=(),
        comment_lines=(),
        periods={},
    )
    if not options.row and (stacked := _stacked(turned)):  # A row for each month.
        return stacked, Roles([1], [0], [])
    if len(chosen) > 1 and not (options.row or options.all_columns):
        raise InputError(
            f"the file has {len(chosen)} series, each along a row: choose with --row from "
            f"{menu(names, chosen)}"
        )
    return turned, Roles(list(range(dated, turned.width)), [0] * dated, [])


def _row_names(grid: Grid, labels: Sequence[int]) -> list[str]:
    """Name the rows by as few of their labels as tell them apart, words before numbers."""
    names = [""] * len(grid.lines)
    words = [j for j in labels if grid.kinds[j] is not Kind.NUMBER] or labels
    varying = [j for j in words if len(set(grid[j])) > 1]
    for j in varying if all(any(grid[j][i] for j in varying) for i in range(len(names))) else words:
        names = [", ".join(filter(None, (a, tidy(b)))) for a, b in zip(names, grid[j], strict=True)]
        if len(set(names)) == len(names) and all(names):
            break
    return names
