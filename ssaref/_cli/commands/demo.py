"""Decompose a generated series, to see what ssaref does.

The series is 30 years of months: a trend, a yearly and a half-yearly cycle, and noise.
"""

import argparse

import numpy as np
import pandas as pd

from ssaref._cli import flags, saving
from ssaref._cli.commands.decompose import analyse
from ssaref._cli.loading import Input
from ssaref._cli.model import Model
from ssaref.tables import write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model(parser, images=False, rank="how many components to compute (default: 12)")
    parser.set_defaults(rank=12, save_model=None)
    flags.add_outputs(parser, "the groups and the residual", "an overview")
    parser.add_argument("--save", metavar="FILE", help="write the series, to try other commands on")


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args, save=args.save)
    series = _generate()
    model = Model.checked(series.shape, args.window, args.rank, args.group)
    report.say(f"Generated {len(series)} months: a trend, cycles of 12 and 6 months, and noise.")
    analyse(args, Input(series), model, report)
    if args.save is not None:
        write_table(series.to_frame(), args.save)


def _generate() -> "pd.Series[float]":
    months = pd.date_range("1995-01-01", "2024-12-01", freq="MS", name="month")
    n = np.arange(len(months))
    trend = 100 * np.exp(n / 600)
    cycles = 12 * np.exp(n / 800) * np.sin(2 * np.pi * n / 12) + 5 * np.cos(2 * np.pi * n / 6)
    # The legacy generator's stream is the one that NumPy promises never to change.
    noise = np.random.RandomState(0).normal(0, 3, len(n))
    return pd.Series((trend + cycles + noise).round(2), months, name="sales")
