"""Decompose each column of a table on its own.

Without --column, every column of numbers is taken.
"""

import argparse
from typing import Any

import pandas as pd

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.groups import format_group, members_of
from ssaref._cli.model import Model, cycles_of, parts
from ssaref._cli.workers import pool
from ssaref._text import percent

_MOST_DRAWN = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser, images=False)
    flags.add_workers(parser)
    flags.add_outputs(
        parser, "each column's groups and residual", f"the first {_MOST_DRAWN} columns"
    )
    flags.add_input(parser)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    frame = pd.DataFrame(loading.read(args, report, all_columns=True))
    model = Model.checked((len(frame),), args.window, args.rank, args.group)
    source = loading.complete(args, frame, report, apart=True)
    data, split = model.remainder(source.data)
    with pool(args.workers) as executor:
        found = ssaref.decompose_batch(data, model.window, model.rank, executor=executor)
    trends = dict.fromkeys(frame) if split is None else split.trend
    done = [
        (name, d, cycles_of(d, model.groups_of(d, f"of column {name!r}"), trends[name]))
        for name, d in zip(frame, found, strict=True)
    ]
    shown = done[:_MOST_DRAWN]

    def columns() -> dict[Any, Any]:
        each = {
            (name, part): values
            for name, d, groups in done
            for part, values in parts(d, groups, trends[name]).items()
        }
        return {**source.columns(), **each}

    def draw(plots: Any, figure: Any) -> None:
        grid = figure.subplots(len(shown), 2, width_ratios=(3, 1), squeeze=False)
        for (left, right), (name, d, groups) in zip(grid, shown, strict=True):
            if split:
                own = split.trend[name], split.season[name], split.residual[name]
                plots.split(ssaref.Split(*own, split.model), axes=left)
            else:
                plots.reconstruction(d, groups, axes=left)
            plots.singular_values(d, groups, ax=right)

    saving.save(args, columns, draw, height=1 + 1.8 * len(shown))
    if split:
        report.say("Each column has the trend of ssaref split, and what that leaves is decomposed.")
    report.model(*found)
    rows = []
    for name, d, groups in done:
        share = d.contributions[members_of(groups)].sum()
        listed = " ".join(f"{group}={format_group(groups[group])}" for group in groups)
        rows.append((name, f"{d.sigma[0]:.6g}", percent(share), listed or "none"))
    report.table(("column", "largest sigma", "share", "groups"), rows, "<>><")
