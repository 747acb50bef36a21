"""Continue a series, or several channels, past their end.

The forecast continues the sum of the groups.
"""

import argparse
from typing import Any

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.groups import members_of, require_members
from ssaref._cli.model import Model, parts
from ssaref._cli.report import warn
from ssaref._cli.workers import pool
from ssaref._factors.forecast import METHODS
from ssaref._runtime.programs import whole
from ssaref.errors import UnsupportedError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--steps", type=whole(1), required=True, metavar="N", help="how many new points")
    add("--method", choices=METHODS, default="recurrent", help="(default: recurrent)")
    flags.add_model(
        parser,
        images=False,
        rank=f"{flags.RANK_HELP}; if it is given, a band takes them all for signal and resamples "
        "the rest as noise",
    )
    flags.add_outputs(parser, "the groups and the residual, then the forecast,", "the forecast")
    band = parser.add_argument_group("bootstrap band", "Any of these but --workers adds a band.")
    band.add_argument(
        "--interval",
        choices=("prediction", "confidence"),
        help="a band for the coming values, noise included (the default), or for the signal alone",
    )
    flags.add_resampling(band)
    flags.add_variants(parser)
    flags.add_input(parser, skipping=True)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    data = loading.read(args, report)
    variant = flags.given_variants(args), args.separate
    model = Model.checked(data.shape, args.window, args.rank, args.group, *variant)
    resampling = flags.given_resampling(args)
    if args.interval:
        resampling["interval"] = args.interval
    if resampling and any(variant):
        raise UnsupportedError(
            "a band is defined for basic SSA of complete data: leave out the band's flags, or "
            "--kind, --center, --project, --separate and --skip-gaps"
        )
    source = loading.complete(args, data, report)
    d, groups = model.apply(source.data)
    members = require_members(groups, "forecast")

    result: Any
    if resampling:
        resampling["rank"] = args.rank and d.rank
        if args.rank and d.rank > (enough := 1 + max(members + members_of(d.auto_groups()))):
            warn(
                f"the band takes all {d.rank} components for signal, though no trend or cycle "
                f"was found after the first {enough}: it may be too narrow, so try --rank {enough}"
            )
        with pool(args.workers) as executor:
            result = ssaref.bootstrap_forecast(
                d.data, d.window, members, args.steps, args.method, executor=executor, **resampling
            )
        future = {"forecast": result.estimate, "lower": result.lower, "upper": result.upper}
    else:
        result = d.forecast(members, args.steps, args.method)
        future = {"forecast": result}

    def draw(plots: Any, figure: Any) -> None:
        whole, close = figure.subplots(2)
        plots.forecast(source.data, result, history=len(data), ax=whole)
        plots.forecast(source.data, result, history=max(3 * args.steps, 24), ax=close)

    saving.save(args, lambda: source.columns() | parts(d, groups) | future, draw)
    report.model(d)
    report.groups(d, groups)
    report.say()
    band = ""
    if resampling:
        kind = args.interval or "prediction"
        band = f", with a {100 * result.level:g}% {kind} band from {result.replicates} replicates"
    report.say(f"The {args.method} forecast{band}:")
    report.rows(saving.tabulate(future), whole=args.output is None)
