"""Put a confidence band around a reconstruction.

The band is for the sum of the groups.
"""

import argparse
from typing import Any

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.groups import Groups, format_group, require_members
from ssaref._cli.model import Model
from ssaref._cli.workers import pool
from ssaref._data.validation import Rank


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(
        parser,
        images=False,
        rank="how many leading components are signal, or auto for those above the noise; the rest "
        "are resampled as noise "
        "(default: enough for the groups, and for any other trend or cycle that is found)",
    )
    flags.add_resampling(parser)
    flags.add_outputs(parser, "the estimate, the band and the variance", "the band")
    flags.add_input(parser)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    data = loading.read(args, report)
    model = Model.checked(data.shape, args.window, args.rank, args.group)
    source = loading.complete(args, data, report)
    groups, members, rank = _signal(model, source.data, args.rank)
    with pool(args.workers) as executor:
        options = flags.given_resampling(args)
        band = ssaref.bootstrap(
            source.data, model.window, members, rank=rank, executor=executor, **options
        )
    columns: dict[str, Any] = {"estimate": band.estimate, "lower": band.lower, "upper": band.upper}
    saving.save(
        args,
        lambda: source.columns() | columns | {"variance": band.variance},
        lambda plots, figure: plots.band(source.data, band, ax=figure.subplots()),
        height=5,
    )
    report.say(
        f"A {100 * band.level:g}% band for components {format_group(members)} "
        f"({', '.join(groups)}), from {band.replicates} replicates of components "
        f"{format_group(range(rank))} with fresh noise:"
    )
    report.rows(saving.tabulate(columns), whole=False)


def _signal(model: Model, data: Any, typed: Rank) -> tuple[Groups, list[int], int]:
    """The groups, their components, and how many leading components are not resampled as noise."""
    if model.groups and isinstance(typed, int):  # The flags say it all.
        return model.groups, require_members(model.groups, "put a band around"), typed
    d, groups = model.apply(data)
    members = require_members(groups, "put a band around")
    if typed:
        return groups, members, d.rank
    found = d.auto_groups() if model.groups else groups
    return groups, members, 1 + max(map(max, [members, *found.values()]))
