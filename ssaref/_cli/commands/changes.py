"""Find where the structure of a series changes.

Each test stretch is compared with the structure of the base stretch just before it. Several
--column flags are taken together, as channels.
"""

import argparse
from statistics import median_high
from typing import Any

import numpy as np

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.groups import format_group, parse_group
from ssaref._cli.workers import pool
from ssaref._data.time_axis import show
from ssaref._data.validation import check_planned_group
from ssaref._runtime.programs import whole
from ssaref.errors import InputError

_KINDS = ("row", "column", "diagonal", "symmetric")
# The work grows with the base, and a long one blurs changes that lie close together.
_LONGEST_BASE = 200
_LARGEST_DRAWN = 4000**2
_SAMPLES = 9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--base",
        type=whole(3),
        metavar="B",
        help="points in a base stretch (default: twice the window if that is given, and else a "
        f"quarter of the series, {_LONGEST_BASE} at most)",
    )
    add("--test", type=whole(2), metavar="T", help="points in a test stretch (default: the base)")
    add("--window", type=whole(2), metavar="L", help="(default: half the base)")
    add(
        "--group",
        type=parse_group,
        action="append",
        metavar="LIST",
        help="the components that make a base's structure, as in 0-2 (default: as many as hold "
        "the trend and cycles of a typical base)",
    )
    add("--count", type=whole(1), default=3, metavar="N", help="the most to list (default: 3)")
    flags.add_level(parser, "the chance that a steady series has none listed")
    flags.add_workers(parser)
    flags.add_outputs(parser, "the four detection functions", "the changes and the H-matrix")
    flags.add_input(parser)


def execute(args: argparse.Namespace) -> None:
    report = saving.prepare(args)
    data = loading.read(args, report)
    base, test, window = _lengths(args, len(data))
    sizes = (base, *data.shape[1:]), (window, 1)[: data.ndim]
    given = {i for g in args.group or [] for i in check_planned_group(g, *sizes)}
    source = loading.complete(args, data, report)
    group = sorted(given) or _typical_group(source.data.to_numpy(), base, window)
    level = args.level or 0.95
    with pool(args.workers) as executor:
        h = ssaref.hmatrix(source.data, base, test, window, group, executor=executor)
        points = h.change_points(args.count, level)
        saving.save(
            args,
            lambda: source.columns() | {kind: h.detection(kind) for kind in _KINDS},
            lambda plots, figure: _draw(plots, figure, h, args.count, level),
            height=5,
        )
    report.say(f"Base {base}, test {test}, window {window}, group {format_group(group)}.")
    if not points:
        report.say("No change of structure stands out from the noise.")
        return
    rows = [(show(p.label), p.position, f"{p.score:.4g}", f"{p.p_value:.2g}") for p in points]
    report.table((data.index.name or "index", "position", "score", "p-value"), rows, "<>>>")


def _lengths(args: argparse.Namespace, N: int) -> tuple[int, int, int]:
    base = args.base or (2 * args.window if args.window else args.test)
    base = base or max(min(N // 4, _LONGEST_BASE), 4)
    test = args.test or base
    window = args.window or max(min(base // 2, test), 2)
    if base + test > N:
        raise InputError(
            f"a base of {base} and a test of {test} points do not fit one after the other in "
            f"{N} points: shorten --base and --test"
        )
    if not window < base or test < window:
        raise InputError(
            f"--window {window} is too long for a base of {base} and a test of {test} points: "
            f"choose 2 to {min(base - 1, test)}"
        )
    return base, test, window


def _typical_group(values: Any, base: int, window: int) -> list[int]:
    """The leading components that hold the signal, in the median of some evenly spread bases."""
    starts = np.linspace(0, len(values) - base, _SAMPLES).astype(int)
    found = (ssaref.decompose(values[start : start + base], window) for start in starts)
    ranks = [1 + max(map(max, d.auto_groups().values()), default=0) for d in found]
    # The whole space would hold every test stretch, changed or not.
    return list(range(min(median_high(ranks), window - 1)))


def _draw(plots: Any, figure: Any, h: ssaref.HMatrix, count: int, level: float) -> None:
    fits = h.shape[0] * h.shape[1] <= _LARGEST_DRAWN
    axes = figure.subplot_mosaic("ac;bc" if fits else "a;b", width_ratios=(4, 3)[: 1 + fits])
    plots.change_points(h, count, level, ax=axes["a"])
    plots.detection(h, ax=axes["b"])
    axes["b"].sharex(axes["a"])
    if fits:
        plots.hmatrix(h, at="middle", ax=axes["c"])
