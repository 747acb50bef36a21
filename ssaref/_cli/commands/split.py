"""Split a series into its trend, its season and a residual, with nothing to choose.

With several --column flags, each column is split on its own.
"""

import argparse

import ssaref
from ssaref._cli import flags, loading, saving


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_period(parser)
    flags.add_outputs(parser, "the trend, the season and the residual", "the three parts")
    flags.add_input(parser)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    source = loading.complete(args, loading.read(args, report), report, apart=True)
    found = ssaref.split(source.data, args.period)
    parts = {"trend": found.trend, "season": found.season, "residual": found.residual}
    saving.save(
        args,
        lambda: source.columns() | parts,
        lambda plots, figure: plots.split(found, axes=figure.subplots(3, sharex=True)),
    )
    report.choices(found.model)
    report.rows(saving.tabulate({"value": source.data} | parts), whole=False)
