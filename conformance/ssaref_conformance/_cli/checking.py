"""The commands that run the laws on live code: backend, part, python and command; and laws."""

import argparse

from ssaref_conformance import _laws
from ssaref_conformance._cli import flags
from ssaref_conformance._cli.reporting import add_outputs, judging
from ssaref_conformance._search.schedule import PROFILES
from ssaref_conformance._subjects.checks import ROLES, check_backend, check_function, check_part
from ssaref_conformance._subjects.program import TIMEOUT, check_command
from ssaref_conformance._subjects.run_check import INPUTS


def add_commands(add_parser: flags.AddParser) -> None:
    """Add the five commands."""
    summary = "judge a backend: each part, the whole, and the analysis on top"
    backend = flags.add_command(add_parser, "backend", summary, judging(check_backend))
    backend.add_argument("backend", metavar="NAME", help="a registered name, or MODULE:ATTRIBUTE")

    part = flags.add_command(add_parser, "part", "judge one part of a backend", judging(check_part))
    part.add_argument("role", choices=ROLES)
    part.add_argument(
        "part", metavar="NAME", help="MODULE:ATTRIBUTE, a solver's name, or that of a backend"
    )

    summary = "judge a Python function f(series, window, rank)"
    python = flags.add_command(add_parser, "python", summary, judging(check_function))
    python.add_argument(
        "function",
        metavar="MODULE:FUNCTION",
        help="the current folder is searched first for the module",
    )

    summary = "judge a program in any language, over JSON Lines"
    command = flags.add_command(add_parser, "command", summary, judging(check_command))
    command.usage = "%(prog)s [options] -- PROGRAM [ARGUMENT ...]"
    command.add_argument(
        "command", nargs="+", metavar="PROGRAM", help="with its arguments, after --"
    )
    command.add_argument(
        "--timeout",
        type=float,
        default=TIMEOUT,
        metavar="SECONDS",
        help="the wait for its greeting, and for each reply (default: %(default)g)",
    )

    for parser in (backend, part):
        parser.add_argument(
            "--set",
            dest="settings",
            action=flags.Pairs,
            metavar="SETTING=VALUE",
            help="such as solver=lanczos; files and variables are ignored; may be repeated",
        )
    for parser in (backend, part, python, command):
        _add_run_flags(parser)
        flags.add_limits(parser, max_ndim=parser in (python, command))
        add_outputs(parser)
    for parser in (python, command):
        flags.add_method(parser)
    python.add_argument(
        "--inputs",
        choices=INPUTS,
        default="plain",
        help="any requires that it also takes integers, and strided, read-only and other-endian "
        "arrays; with plain (the default) a fault there is advice",
    )

    laws = flags.add_command(add_parser, "laws", "list the laws and what they state", _list_laws)
    laws.add_argument(
        "kind",
        nargs="?",
        choices=list(_laws.LAWS),
        default="backend",
        help="only those for this kind of subject; a program counts as a function or a method",
    )


def _add_run_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_level(parser, "the cases")
    parser.add_argument(
        "--profile",
        choices=list(PROFILES),
        default="quick",
        help="quick (the default), or deep, which has more cases and longer ones",
    )
    parser.add_argument(
        "--reach",
        type=int,
        metavar="N",
        help="try every long case up to N points, and none beyond (default: 1100, and then as far "
        "as it affords)",
    )
    flags.add_laws(parser)
    parser.add_argument(
        "--saved", metavar="FOLDER", help="replay its cases first, and add new failing ones to it"
    )


def _list_laws(args: argparse.Namespace) -> int:
    laws = _laws.LAWS[args.kind]
    width = max(len(law.name) for law in laws)
    print("\n".join(f"{law.name:{width}}  {law.statement}" for law in laws))
    return 0
