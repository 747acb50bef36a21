"""Decompose, remove some groups, and decompose the rest with another window.

Each --window starts a stage. The --rank and --group flags after it belong to that stage.
"""

import argparse
from dataclasses import dataclass, field
from typing import Any

import ssaref
from ssaref._cli import flags, loading, saving
from ssaref._cli.groups import Groups, TypedGroup, check_names, parse_group
from ssaref._cli.model import Model
from ssaref._data.validation import Rank
from ssaref._runtime.programs import whole
from ssaref.errors import InputError


@dataclass
class _Stage:
    window: int
    rank: Rank = None
    groups: list[TypedGroup] = field(default_factory=list)


class _InStage(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        args: argparse.Namespace,
        value: Any,
        flag: Any = None,
    ) -> None:
        if flag == "--window":
            args.stages = [*(args.stages or []), _Stage(value)]
        elif not args.stages:
            parser.error(f"{flag} belongs to a stage: give that stage's --window before it")
        elif flag == "--rank":
            args.stages[-1].rank = value
        else:
            args.stages[-1].groups.append(value)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, kind, metavar, about in (
        ("--window", whole(2), "L", "start a stage with this window; give two or more"),
        ("--rank", flags.parse_rank, "K", flags.RANK_HELP),
        ("--group", parse_group, "NAME=LIST", flags.GROUP_HELP),
    ):
        parser.add_argument(
            flag, action=_InStage, dest="stages", type=kind, metavar=metavar, help=about
        )
    flags.add_outputs(parser, "every stage's groups and the last residual", "each stage's overview")
    flags.add_input(parser)


def execute(args: argparse.Namespace) -> None:
    stages: list[_Stage] = args.stages or []
    if len(stages) < 2:
        raise InputError("give two or more windows, as in --window 12 --window 180")
    typed = [group for stage in stages for group in stage.groups]
    check_names(typed)
    report = saving.prepare(args)
    data = loading.read(args, report)
    models = [Model.checked(data.shape, stage.window, stage.rank, stage.groups) for stage in stages]
    source = loading.complete(args, data, report)

    rest, names = source.data, {group.name for group in typed}
    done: list[tuple[ssaref.Decomposition, Groups]] = []
    for number, model in enumerate(models, 1):
        d, groups = model.apply(rest)
        if not model.groups:
            groups = {_claim(name, number, names): members for name, members in groups.items()}
        done.append((d, groups))
        rest = d.residual(groups)

    def columns() -> dict[str, Any]:
        found = {name: d.reconstruct(groups[name]) for d, groups in done for name in groups}
        return source.columns() | found | {"residual": rest}

    def draw(plots: Any, figure: Any) -> None:
        for number, (part, (d, groups)) in enumerate(
            zip(figure.subfigures(len(done)), done, strict=True), 1
        ):
            part.suptitle(f"Stage {number}: window {d.window}")
            plots.overview(d, groups, figure=part)

    saving.save(args, columns, draw, height=7 * len(done))
    for number, (d, groups) in enumerate(done, 1):
        report.say()
        report.say(f"Stage {number}, of {'what the last one left' if number > 1 else 'the data'}.")
        report.model(d)
        report.components(d, groups)
        report.groups(d, groups)


def _claim(name: str, stage: int, taken: set[str]) -> str:
    """Two stages may each find a trend, and each needs a column."""
    while name in taken:
        name += f"_stage{stage}"
    taken.add(name)
    return name
