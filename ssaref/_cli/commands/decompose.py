"""Split a series into its trend, its cycles and a residual.

With no window, rank or group, the trend is that of ssaref split, and the cycles are sought in what
it leaves. Several --column flags decompose channels together. A window of ROWSxCOLUMNS decomposes
an image. A .npy file that is too large to hold is read in chunks, and then needs --window.
"""

import argparse
from functools import partial
from typing import Any

import ssaref
from ssaref._cli import chunked, flags, loading, saving
from ssaref._cli.model import Model, cycles_of, parts
from ssaref._cli.report import Printer
from ssaref._core.basis.passes import require_matrices
from ssaref._data.validation import DEFAULT_RANK
from ssaref.errors import InputError, UnsupportedError
from ssaref.tables._formats.npy import Stored


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser, images=True)
    flags.add_outputs(parser, "the groups and the residual", "an overview", npy=True)
    about = "write the model with its groups as .npz, for ssaref apply"
    parser.add_argument("--save", dest="save_model", metavar="FILE", help=about)
    flags.add_variants(parser)
    flags.add_input(parser, skipping=True)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    if args.save_model and args.project and args.project[0]:
        raise UnsupportedError(
            "--save cannot keep terms from the rows, which belong to these data alone: in place "
            "of --center or --project ROWS,COLUMNS give --project 0,COLUMNS"
        )
    at_once, in_chunks = partial(_at_once, args, report), partial(_in_chunks, args, report)
    chunked.route(args, report, at_once, partial(_check_chunks, args), in_chunks)


def _at_once(args: argparse.Namespace, report: Printer) -> None:
    data = loading.read(args, report)
    variant = flags.given_variants(args), args.separate
    model = Model.checked(data.shape, args.window, args.rank, args.group, *variant)
    analyse(args, loading.complete(args, data, report), model, report)


def analyse(args: argparse.Namespace, source: loading.Input, model: Model, report: Printer) -> None:
    """Decompose, write the files and print the tables."""
    # A saved model holds components alone, so its trend must be made of them.
    data, split = (source.data, None) if args.save_model else model.remainder(source.data)
    d, found = model.apply(data)
    trend = split and split.trend
    groups = cycles_of(d, found, trend)

    def draw(plots: Any, figure: Any) -> None:
        if split:
            top, figure = figure.subfigures(2, height_ratios=(2, 7))
            plots.split(split, axes=top.subplots())
            figure.suptitle("What the trend leaves", fontsize="medium")
        plots.overview(d, groups, figure=figure)

    saving.save(
        args,
        lambda: source.columns() | parts(d, groups, trend),
        draw,
        height=9 if split else 7,
        report=report,
        basis=d.basis().with_groups(groups) if args.save_model else None,
    )
    if split:
        report.choices(split.model, "Trend")
        report.say("What it leaves is decomposed. With --window, --rank or --group, the data are.")
    report.model(d)
    report.components(d, groups, whole=args.rank is not None)
    report.groups(d, groups, detrended=split is not None)


def _check_chunks(args: argparse.Namespace, stored: Stored) -> None:
    if args.window is None:
        raise InputError(
            "--window must be given: choose one that holds the longest period that matters, and "
            "at most a few thousand points"
        )
    if args.kind != "basic":
        raise InputError("--kind cannot work: leave it out")
    if args.rank == "auto":
        raise InputError("--rank auto cannot work: give a number")
    require_matrices(ssaref.get_settings(), args.window, len(stored.channels), "")
    chunked.require_stretch(stored, args.window, min(args.rank or DEFAULT_RANK, args.window))


def _in_chunks(args: argparse.Namespace, report: Printer, stored: Stored) -> None:
    model = Model.checked(stored.shape, args.window, args.rank, args.group)
    basis = ssaref.fit(stored.chunks(), model.window, int(model.rank or 0))
    stretch = chunked.stretch(stored, basis)
    groups = model.groups or basis.auto_groups(stretch)
    saving.write(args, chunked.tables(stored, basis, groups), report, basis.with_groups(groups))
    report.say(f"Window {basis.window}, rank {basis.rank}; fitted in one pass.")
    found = "periods" if model.groups else "periods and groups"
    report.say(f"The {found} are those of points {stretch.index[0]:,} to {stretch.index[-1]:,}.")
    shares, periods = basis.contributions, basis.periods(stretch.to_numpy())
    assert shares is not None
    report.spectrum(basis.sigma, shares, periods, groups, whole=args.rank is not None)
    report.shares(basis.sigma, lambda members: shares[members].sum(), groups)
