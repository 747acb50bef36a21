"""Continue a series, or several channels, past their end.

The forecast is automatic. With --window, --rank, --group, --method, a variant or a flag of the
bootstrap, it is the textbook one, which continues the sum of the groups.
"""

import argparse
from typing import Any

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.groups import Groups, members_of, require_members
from ssaref._cli.model import Model, cycles_of, in_flags, parts
from ssaref._cli.report import warn
from ssaref._cli.workers import pool
from ssaref.errors import InputError, UnsupportedError

_TEXTBOOK = ["window", "rank", "group", "method", "separate", "replicates", "seed", "noise"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_forecasting(parser)
    flags.add_model(
        parser,
        images=False,
        rank=f"{flags.RANK_HELP}; if it is given, a band takes them all for signal and resamples "
        "the rest as noise",
    )
    flags.add_outputs(parser, "the groups and the residual, then the forecast,", "the forecast")
    band = parser.add_argument_group(
        "band",
        "Any of these but --workers adds a band. The automatic forecast takes --level and "
        "--interval prediction; the rest are for the textbook one's bootstrap.",
    )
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
    variant = flags.given_variants(args), args.separate
    textbook = variant[0] or flags.given(args, _TEXTBOOK) or args.interval == "confidence"
    if textbook and args.period:
        raise InputError(
            "--period is for the automatic forecast, and other flags ask for the textbook one: "
            "leave out --period, or the window, rank, groups, method, variant and bootstrap"
        )
    data = loading.read(args, report)
    model = Model.checked(data.shape, args.window, args.rank, args.group, *variant)
    band = flags.given_resampling(args) | flags.given(args, ["interval"])
    if band and any(variant):
        raise UnsupportedError(
            "a band is defined for basic SSA of complete data: leave out the band's flags, or "
            "--kind, --center, --project, --separate and --skip-gaps"
        )
    source = loading.complete(args, data, report, apart=not textbook)
    if textbook:
        d, groups = model.apply(source.data)
        with in_flags():
            result, title = _textbook(args, d, groups, band)
    else:
        result = ssaref.forecast(source.data, args.steps, **flags.given(args, ["period", "level"]))
        choices = result.model
        title = f"automatic forecast, with a {100 * result.level:g}% prediction band"
        if not band:
            result, title = result.estimate, "automatic forecast (--level 0.95 adds its band)"
    future = {"forecast": result}
    if band:
        future = {"forecast": result.estimate, "lower": result.lower, "upper": result.upper}

    def draw(plots: Any, figure: Any) -> None:
        whole, close = figure.subplots(2)
        plots.forecast(source.data, result, history=len(data), ax=whole)
        plots.forecast(source.data, result, history=max(3 * args.steps, 24), ax=close)

    def columns() -> dict[Any, Any]:
        past = parts(d, groups) if textbook else _parts_apart(source.data, args.period)
        return {**source.columns(), **past, **future}

    saving.save(args, columns, draw)
    if textbook:
        report.model(d)
        report.groups(d, groups)
    else:
        report.choices(choices)
    report.say()
    report.say(f"The {title}:")
    report.rows(saving.tabulate(future), whole=args.output is None)


def _parts_apart(data: Any, period: list[float] | None) -> dict[Any, Any]:
    """The trend, the cycles and the residual of each column, whatever the others hold."""
    if data.ndim > 1:
        each = {name: _parts_apart(data[name], period) for name in data}
        return {(name, part): values for name in data for part, values in each[name].items()}
    trend = ssaref.split(data, period).trend
    d = ssaref.decompose(data - trend)
    return parts(d, cycles_of(d, d.auto_groups(), trend), trend)


def _textbook(
    args: argparse.Namespace, d: ssaref.Decomposition, groups: Groups, band: dict[str, Any]
) -> tuple[Any, str]:
    """The forecast of the groups, or its `band`; and what to call it."""
    members, method = require_members(groups, "forecast"), args.method or "recurrent"
    if not band:
        return d.forecast(members, args.steps, method), f"{method} forecast"
    is_resampled = args.interval == "confidence" or args.noise not in (None, "persistent")
    if (
        is_resampled
        and args.rank
        and d.rank > (enough := 1 + max(members + members_of(d.auto_groups())))
    ):
        warn(
            f"the band takes all {d.rank} components for signal, though no trend or cycle "
            f"was found after the first {enough}: it may be too narrow, so try --rank {enough}"
        )
    with pool(args.workers) as executor:
        options: dict[str, Any] = band | {"rank": args.rank and d.rank, "executor": executor}
        result = ssaref.bootstrap_forecast(d.data, d.window, members, args.steps, method, **options)
    kind = f"{100 * result.level:g}% {args.interval or 'prediction'}"
    source = "replicates" if is_resampled else "earlier forecasts"
    return result, f"{method} forecast, with a {kind} band from {result.replicates} {source}"
