"""The ``ssaref-check`` program."""

from collections.abc import Sequence

import ssaref
from ssaref._runtime.programs import Parser, run
from ssaref_conformance._cli import certifying, checking, vectors


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 for a pass, 1 for a failed verdict, and 2 for a wrong call or bad input."""
    parser = Parser(
        prog="ssaref-check",
        description="Judge an implementation of SSA, or one result, against the dense reference.",
        epilog="The exit status is 0 for a pass, 1 for a failed verdict, 2 for a wrong call.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {ssaref.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (checking, vectors, certifying):
        module.add_commands(commands.add_parser)
    return run(parser, argv)
