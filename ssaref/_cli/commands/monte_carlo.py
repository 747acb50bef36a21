"""Test which components of a series are more than red noise.

The components are those of --kind vautard-ghil. The level holds for all of them together.
"""

import argparse
from typing import Any

import numpy as np

import ssaref
from ssaref._applications.resampling.monte_carlo import LONGEST_DEFAULT
from ssaref._cli import flags, loading, saving
from ssaref._cli.model import parts
from ssaref._cli.report import period
from ssaref._cli.workers import pool
from ssaref._runtime.programs import whole
from ssaref._text import percent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    about = f"the window's length (default: a fifth of the series, {LONGEST_DEFAULT} at most)"
    add("--window", type=whole(2), metavar="L", help=about)
    add("--rank", type=whole(1), metavar="K", help="how many components to test (default: all)")
    add("--surrogates", type=whole(2), default=1000, metavar="N", help="(default: 1000)")
    about = "the chance that red noise has no significant component (default: 0.95)"
    add("--level", type=flags.parse_level, default=0.95, metavar="P", help=about)
    add("--seed", type=whole(0), default=0, metavar="N", help="of the surrogates (default: 0)")
    flags.add_workers(parser)
    flags.add_outputs(parser, "the significant components' sum and the residual", "the test")
    flags.add_input(parser, skipping=True)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    source = loading.complete(args, loading.read(args, report), report)
    with pool(args.workers) as executor:
        options = args.window, args.rank, args.surrogates, args.level, args.seed
        test = ssaref.monte_carlo(source.data, *options, gaps="skip", executor=executor)
    d, found = test.decomposition, np.flatnonzero(test.significant).tolist()

    def draw(plots: Any, figure: Any) -> None:
        plots.monte_carlo(test, ax=figure.subplots())

    saving.save(args, lambda: source.columns() | parts(d, {"significant": found}), draw, height=5)
    report.model(d)
    report.say(f"Red noise that fits: phi {test.phi:.3f}, noise level {test.noise_level:.4g}.")
    report.say(
        f"{len(found) or 'None'} of {d.rank} components stand{'s' * (len(found) < 2)} above it at "
        f"the level {test.level:g}, against {test.surrogates:,} surrogates."
    )
    if found:
        shares, periods = d.contributions, d.periods
        rows = [
            (i, percent(shares[i]), period(periods[i]), f"{test.p_values[i]:.3g}") for i in found
        ]
        report.table(("component", "share", "period", "p-value"), rows, ">>>>")
