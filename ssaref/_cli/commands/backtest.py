"""Test a forecast on the past, beside the naive ones.

With --window, --group or --method, the textbook forecast is tested, and else the automatic one.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.model import Model
from ssaref._data.time_axis import show
from ssaref._runtime.programs import whole
from ssaref._text import count
from ssaref.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_forecasting(parser)
    about = "the most forecasts to make (default: 10)"
    parser.add_argument("--origins", type=whole(1), default=10, metavar="N", help=about)
    flags.add_level(parser)
    flags.add_model(parser, images=False, rank=None)
    flags.add_outputs(parser, "every error", "the mean error at each step")
    flags.add_input(parser)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    if args.fill_window or args.fill_rank:
        raise InputError(
            "a backtest fills the gaps afresh at each origin, by the conditional mean: leave out "
            "--fill-window and --fill-rank"
        )
    data = loading.read(args, report)
    groups = None
    if args.group:  # "auto" leaves the rank open, so that any component may be named.
        groups = Model.checked(data.shape, args.window, "auto", args.group).groups
    options = flags.given(args, ["origins", "period", "level"])
    test = ssaref.backtest(data, args.steps, args.window, groups, args.method, **options)
    ahead = np.arange(1, args.steps + 1)

    def columns() -> dict[str, Any]:
        labels = data.index[test.origins - 1]
        index = pd.MultiIndex.from_product([labels, ahead], names=["origin", "step"])
        values = data.to_numpy()[test.origins[:, None] + ahead - 1]
        errors = {f"{name}_error".replace(" ", "_"): e for name, e in test.errors.items()}
        return {
            name: pd.Series(v.ravel(), index) for name, v in {"value": values, **errors}.items()
        }

    def draw(_: Any, figure: Any) -> None:
        ax = figure.subplots()
        for name, errors in test.errors.items():
            ax.plot(ahead, pd.DataFrame(errors).abs().mean(), marker=".", label=name)
        ax.set(xlabel="steps ahead", ylabel="mean absolute error", ylim=(0, None))
        ax.legend()

    saving.save(args, columns, draw, height=5)
    first, last = (show(data.index[origin - 1]) for origin in test.origins[[0, -1]])
    report.say(
        f"{count(len(test.origins), 'forecast')} of {count(args.steps, 'step')}, made at "
        + (first if first == last else f"{first} to {last}")
        + ":"
    )
    is_textbook = args.window or args.group or args.method
    names = {"forecast": "textbook" if is_textbook else "automatic", "naive": "naive"}
    if test.period > 1:
        names["seasonal naive"] = f"seasonal naive ({test.period})"
    scores = [(test.mae, ".4g"), (test.rmse, ".4g"), (test.mase, ".3f"), (test.coverage, ".0%")]
    rows = [[names[key], *(format(by[key], spec) for by, spec in scores)] for key in names]
    report.table(
        ["forecast", "MAE", "RMSE", "MASE", f"in {100 * test.level:g}% band"], rows, "<>>>>"
    )
