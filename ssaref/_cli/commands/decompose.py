"""Split a series into its trend, its cycles and a residual.

Several --column flags decompose channels together. A window of ROWSxCOLUMNS decomposes an image.
"""

import argparse

from ssaref._cli import flags, loading, saving
from ssaref._cli.model import Model, parts
from ssaref._cli.report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser, images=True)
    flags.add_outputs(parser, "the groups and the residual", "an overview")
    flags.add_variants(parser)
    flags.add_input(parser, skipping=True)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    data = loading.read(args, report)
    variant = flags.given_variants(args), args.separate
    model = Model.checked(data.shape, args.window, args.rank, args.group, *variant)
    analyse(args, loading.complete(args, data, report), model, report)


def analyse(args: argparse.Namespace, source: loading.Input, model: Model, report: Report) -> None:
    """Decompose, write the files and print the tables."""
    d, groups = model.apply(source.data)
    saving.save(
        args,
        lambda: source.columns() | parts(d, groups),
        lambda plots, figure: plots.overview(d, groups, figure=figure),
    )
    report.model(d)
    report.components(d, groups, whole=args.rank is not None)
    report.groups(d, groups)
