"""The subcommands: a module each, with `add_arguments` and `execute`."""

import argparse
import sys
from functools import partial
from types import ModuleType

import ssaref
from ssaref._cli.commands import (
    apply,
    backends,
    backtest,
    batch,
    bootstrap,
    changes,
    decompose,
    demo,
    forecast,
    monte_carlo,
    sequential,
    split,
)
from ssaref._cli.flags import add_settings, given_settings
from ssaref._settings.settings import resolve

_COMMANDS = (
    split,
    decompose,
    apply,
    forecast,
    backtest,
    changes,
    bootstrap,
    monte_carlo,
    sequential,
    batch,
    demo,
    backends,
)


def add_commands(parser: argparse.ArgumentParser) -> None:
    """Describe the whole command. A module's docstring is its help."""
    parser.description = "Singular Spectrum Analysis: the trend, cycles and future of a series."
    parser.epilog = "Start with: ssaref demo. For a command's flags: ssaref COMMAND --help."
    parser.add_argument("--version", action="version", version=f"ssaref {ssaref.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        about = module.__doc__ or ""
        command = commands.add_parser(
            module.__name__.rpartition(".")[2].replace("_", "-"),
            help=about.partition("\n")[0],
            description=about,
            usage="%(prog)s [flags]" if module in (demo, backends) else "%(prog)s FILE [flags]",
        )
        module.add_arguments(command)
        add_settings(command)
        run = backends.execute if module is backends else partial(_execute, module)
        command.set_defaults(run=run)


def _execute(module: ModuleType, args: argparse.Namespace) -> None:
    settings = given_settings(args)
    if "progress" not in resolve(settings)[1]:
        settings["progress"] = sys.stderr is not None and sys.stderr.isatty()
    with ssaref.configure(**settings):
        ssaref.get_parts()  # A backend that cannot run is refused before the file is read.
        module.execute(args)
